/*
 * The check takes a snapshot, and then makes three passes.  The first verifies each page by
 * itself.  The second finds exactly one item, with the right value, for each row of the snapshot.
 * The third verifies each leaf, and finds exactly one entry for each of those items.
 *
 * It blocks no writer.  A row of the snapshot was indexed before the check began, cannot be
 * vacuumed before it ends, and its item never moves.  Any other row may come and go at any time,
 * so nothing is asked of it, except that an entry of a tree does not outlive it.
 */
#include "postgres.h"

#include "storage/bufmgr.h"

#include "index/check/check.h"
#include "index/check/passes.h"
#include "index/storage/open.h"
#include "index/storage/outdated.h"

void
snn_check_index(const SnnTableRows *rows)
{
	SnnCheck check = {rows, snn_index_open_uncached(rows->index),
					  RelationGetNumberOfBlocks(rows->index), .items = snn_facts_begin(),
					  .locators = snn_facts_begin()};

	for (int column = 0; column <= check.index->keys.count; column++)
		if (snn_column_is_outdated(check.index, column))
		{
			snn_report_outdated(check.index, column,
								column == check.index->keys.leading ? ERROR : WARNING);
			check.outdated |= 1U << column;
		}
	check.unreached_leaves = palloc0(check.blocks / BITS_PER_BYTE + 1);
	snn_check_pages(&check);
	snn_check_table(&check);
	tuplesort_end(check.items.sort);
	(snn_index_has_balls(check.index) ? snn_check_balls : snn_check_tree)(&check);
	tuplesort_end(check.locators.sort);
}
