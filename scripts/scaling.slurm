#!/bin/bash
# Strong and weak scaling on 4 nodes of 64 cores. From the checkout: sbatch scripts/scaling.slurm
#SBATCH --job-name=qte-scaling
#SBATCH --nodes=4
#SBATCH --exclusive
#SBATCH --time=01:00:00
set -euo pipefail

# Adapt these two lines: the cluster's MPI, and an environment that holds qte without the `mpich` extra.
module load openmpi
source "$HOME/qte-env/bin/activate"

export OMP_PLACES=cores OMP_PROC_BIND=close

# scaling.py runs once, on the first node, and starts every configuration with srun.
python scripts/scaling.py \
    --launcher "srun --ntasks={ranks} --cpus-per-task={threads} --cpu-bind=cores" \
    --ranks 4 16 64 256 --threads 1 4 --cores 256 \
    --atoms 1000000 --atoms-per-core 10000 \
    --model qte+ --tolerance 0.1 --ledger migrate \
    --output "scaling-$SLURM_JOB_ID"
