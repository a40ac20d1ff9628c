/* Moves a ball's entries to other balls of their level.  Hold no lock. */
#ifndef SNN_INDEX_RESHAPE_MOVE_H
#define SNN_INDEX_RESHAPE_MOVE_H

#include "index/reshape/destinations.h"

extern void snn_ball_move_out(SnnIndex *index, const SnnBallPath *path, int level,
							  SnnExodus exodus);

#endif
