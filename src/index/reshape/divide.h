/* Chooses the two halves of a full ball. */
#ifndef SNN_INDEX_RESHAPE_DIVIDE_H
#define SNN_INDEX_RESHAPE_DIVIDE_H

#include "index/reshape/draft.h"

/* Reorders count >= 2 members into two runs, and returns the length of the first.  In haste it
 * takes no distance, and each run starts with a central member. */
extern int snn_members_divide(const SnnIndex *index, int level, SnnBallMembers members,
							  bool is_hasty);

#endif
