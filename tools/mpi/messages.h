/* What the ranks tell each other. Rank 0 leads. A failure of MPI itself ends all ranks.
 * 1. Each follower gets one TAG_END, and no rank finalizes before that.
 * 2. A follower that got TAG_BEGIN sends one TAG_LEFT, as its last message. */
#ifndef MPI_MESSAGES_H
#define MPI_MESSAGES_H

#include <limits.h>
#include <mpi.h>
#include <starmatch.h>

enum { LEADER = 0, PIECE_BYTES = 256 * 1024, PATH_BYTES = PATH_MAX + 32 };

/* All but a piece carry one number. */
typedef enum {
    TAG_BEGIN,  /* to a follower: the job's signature */
    TAG_ASK,    /* for a share */
    TAG_SHARE,  /* to a follower: the share to run, or 0 if none is left */
    TAG_RESULT, /* the share whose file follows in pieces */
    TAG_PIECE,  /* bytes; an empty one ends the file */
    TAG_BROKEN, /* in place of a piece: the file could not be read */
    TAG_LEFT,   /* the follower's exit code */
    TAG_END,    /* to a follower: stop, whatever it is doing */
} message_tag;

void send_number(int rank, message_tag tag, uint64_t number);
/* These wait without spinning, so that a rank which shares the processor gets it. */
uint64_t receive_number(int rank, int tag);
MPI_Status await_message(int rank, int tag);
bool has_message(int rank, int tag, MPI_Status *out);
void pause_briefly(void);

#endif
