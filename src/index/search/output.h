/*
 * Takes rows off the queue in the order of their exact distances.  Where intervals overlap, it asks
 * the table.
 */
#ifndef SNN_INDEX_SEARCH_OUTPUT_H
#define SNN_INDEX_SEARCH_OUTPUT_H

#include "index/search/queue.h"
#include "index/search/table_distance.h"

typedef struct SnnOutput
{
	SnnQueue queue;
	SnnTableDistance *table;
	double taken;	   /* the ranks that are used up, also by rows that were not returned */
	double prefetched; /* the ranks whose rows have been asked of the table */
	double closest;	   /* the least lower bound that has left the queue */
	double farthest;   /* the highest lower bound that was returned */
	double unseen; /* of the ranks that are used up, those of rows that the snapshot does not see */
	SnnIdSet dead; /* of these rows, those that nobody does */
} SnnOutput;

extern SnnOutput snn_output_make(SnnTableDistance *table);
extern void snn_output_note_unseen(SnnOutput *output, const SnnRequest *request, uint64 id,
								   bool is_dead);

/*
 * Deals with the nearest queued row, given that no row to come is below the frontier.  True if that
 * is the next to return; false if it was dropped, or queued again with its exact distance.
 */
extern bool snn_output_take(SnnOutput *output, const SnnRequest *request, double frontier,
							SnnHit *hit);

#endif
