/*
 * When it takes over does not depend on the LIMIT, so pages by OFFSET stay pieces of one sequence.
 */
#include "postgres.h"

#include <math.h>

#include "executor/executor.h"
#include "miscadmin.h"
#include "utils/datum.h"

#include "index/executor/child.h"
#include "index/executor/fallback.h"

#define USUAL_LIMIT 10

/* Searches that have given so many rows are left to finish. */
#define MOST_TAKEN 1000

static void
forget_rows(SnnFallback *fallback)
{
	list_free_deep(fallback->taken);
	fallback->taken = NIL;
}

void
snn_fallback_reset(SnnFallback *fallback)
{
	forget_rows(fallback);
	fallback->patience = (SnnPatience){fallback->allowance};
}

void
snn_fallback_note(SnnFallback *fallback, TupleTableSlot *row)
{
	if (list_length(fallback->taken) == MOST_TAKEN)
	{
		fallback->patience.rows = INFINITY;
		return;
	}
	fallback->taken = lappend(fallback->taken, ExecCopySlotMinimalTuple(row));
	fallback->patience.rows += fallback->allowance / USUAL_LIMIT;
}

void
snn_fallback_start(SnnFallback *fallback)
{
	if (!fallback->rows)
		fallback->rows = snn_child_begin(fallback->parent, fallback->plan, fallback->flags);
	fallback->uses++;
}

static bool
have_same_column(TupleTableSlot *a, TupleTableSlot *b, AttrNumber number)
{
	Form_pg_attribute column = TupleDescAttr(a->tts_tupleDescriptor, number - 1);
	bool nulls[2];
	Datum left = slot_getattr(a, number, &nulls[0]);
	Datum right = slot_getattr(b, number, &nulls[1]);

	return nulls[0] || nulls[1] ? nulls[0] == nulls[1]
								: datum_image_eq(left, right, column->attbyval, column->attlen);
}

/* Rows that are alike in every column can stand for each other. */
static bool
strike_off(SnnFallback *fallback, TupleTableSlot *row)
{
	ListCell *cell;

	CHECK_FOR_INTERRUPTS();
	foreach (cell, fallback->taken)
	{
		TupleTableSlot *taken = ExecStoreMinimalTuple(lfirst(cell), fallback->slot, false);
		bool same = have_same_column(row, taken, fallback->distance);

		for (AttrNumber column = 1; same && column <= row->tts_tupleDescriptor->natts; column++)
			same = have_same_column(row, taken, column);
		ExecClearTuple(taken);
		if (same)
		{
			pfree(lfirst(cell));
			fallback->taken = foreach_delete_current(fallback->taken, cell);
			return true;
		}
	}
	return false;
}

TupleTableSlot *
snn_fallback_next(SnnFallback *fallback)
{
	TupleTableSlot *row;

	do
		row = ExecProcNode(fallback->rows);
	while (!TupIsNull(row) && strike_off(fallback, row));
	return row;
}
