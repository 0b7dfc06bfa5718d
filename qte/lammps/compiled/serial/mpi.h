// For a LAMMPS without MPI, which does not install its stand-in for mpi.h. Its headers need only this type.
#pragma once

#define QTE_WITHOUT_MPI
using MPI_Comm = int;
