/* A tape for the joins: memory up to a limit, then a temporary file. */
#ifndef SNN_API_PAIRS_TAPE_H
#define SNN_API_PAIRS_TAPE_H

#include "core/pairs/pairs.h"

/* It allocates in the memory context that is current now. */
extern SnnTape *snn_tape_open(size_t memory_limit);
extern void snn_tape_close(SnnTape *tape);

#endif
