#include "tools/mpi/messages.h"

#include <time.h>

#define PAUSE_NANOSECONDS 1000000

void send_number(int rank, message_tag tag, uint64_t number) {
    MPI_Send(&number, 1, MPI_UINT64_T, rank, (int)tag, MPI_COMM_WORLD);
}

/* A probe that finds nothing fetches what has arrived, for the next one to find. */
bool has_message(int rank, int tag, MPI_Status *out) {
    int has = 0;
    for (int attempt = 0; attempt < 2 && !has; attempt++) MPI_Iprobe(rank, tag, MPI_COMM_WORLD, &has, out);
    return has;
}

void pause_briefly(void) {
    nanosleep(&(struct timespec){.tv_nsec = PAUSE_NANOSECONDS}, NULL);
}

MPI_Status await_message(int rank, int tag) {
    MPI_Status status;
    while (!has_message(rank, tag, &status)) pause_briefly();
    return status;
}

uint64_t receive_number(int rank, int tag) {
    uint64_t number = 0;
    await_message(rank, tag);
    MPI_Recv(&number, 1, MPI_UINT64_T, rank, tag, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    return number;
}
