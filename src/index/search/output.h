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
} SnnOutput;

/*
 * Deals with the nearest queued row, given that no row to come is below the frontier.  True if that
 * is the next to return; false if it was dropped, or queued again with its exact distance.
 */
extern bool snn_output_take(SnnOutput *output, const SnnRequest *request, double frontier,
							SnnHit *hit);

#endif
