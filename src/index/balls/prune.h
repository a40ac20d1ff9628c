/*
 * Asks the table about a ball's rows.  Marks the entries of those that are dead to everyone, and
 * removes an entry once its line pointer is dead, which a standby has then replayed too.  A guest
 * is removed at once.
 */
#ifndef SNN_INDEX_BALLS_PRUNE_H
#define SNN_INDEX_BALLS_PRUNE_H

#include "index/balls/ball.h"

/*
 * Takes a ball of rows under an exclusive lock, which keeps VACUUM from freeing their TIDs.  Asks
 * about the suspects, and about those that follow until so many in a row have been alive.  Returns
 * how many it has newly found dead or removed.
 */
extern int snn_ball_prune(SnnIndex *index, Relation table, Buffer buffer, const bool *suspects,
						  int patience);

/*
 * The same, for the entries that may be old versions of a new row.  With any patience, the marked
 * ones are suspects too.
 */
extern void snn_ball_prune_versions(SnnIndex *index, Relation table, Buffer buffer,
									const SnnWideSketch *sketch, int patience);

#endif
