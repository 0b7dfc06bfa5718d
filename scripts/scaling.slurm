#!/bin/bash
# Strong and weak scaling on 4 nodes of 64 cores. From the checkout: sbatch scripts/scaling.slurm
#SBATCH --job-name=qte-scaling
#SBATCH --nodes=4
#SBATCH --exclusive
#SBATCH --time=01:00:00
set -euo pipefail

# Adapt these lines: the cluster's MPI, an environment with qte but not its `mpich` extra, and the force fields.
module load openmpi
source "$HOME/qte-env/bin/activate"
LAMMPS_POTENTIALS=$HOME/lammps/potentials

export OMP_PLACES=cores OMP_PROC_BIND=close

# scaling.py runs once, on the first node, and starts every configuration with srun.
python scripts/scaling.py \
    --launcher "srun --ntasks={ranks} --cpus-per-task={threads} --cpu-bind=cores" \
    --ranks 4 16 64 256 --threads 1 4 --cores 256 \
    --atoms 1000000 --atoms-per-core 10000 \
    --force-field "$LAMMPS_POTENTIALS/ffield.comb3" --model qte+ --rate 100 \
    --output "scaling-$SLURM_JOB_ID"
