/* Converts values, and looks at the ends of B-trees. */
#include "postgres.h"

#include "access/genam.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/pg_type.h"
#include "utils/date.h"
#include "utils/timestamp.h"

#include "index/base/compat.h"
#include "index/columns/custom.h"
#include "index/columns/vector_datum.h"
#include "index/executor/operand.h"

/* A larger integer or numeric may have been rounded on its way to a double. */
#define LONGEST_EXACT 1e15

bool
snn_zone_is_usual(void)
{
	pg_time_t now = timestamptz_to_time_t(GetCurrentTransactionStartTimestamp());

	return fabs((double) pg_localtime(&now, session_timezone)->tm_gmtoff) <= SNN_ZONE_REACH;
}

bool
snn_is_operand_type(Oid type)
{
	return snn_is_number_type(type) || type == DATEOID || type == TIMESTAMPOID ||
		   type == TIMESTAMPTZOID;
}

SnnRange
snn_operand_value(NullableDatum value, Oid type)
{
	if (value.isnull)
		return (SnnRange){INFINITY, -INFINITY, .may_be_null = true};
	if (snn_is_number_type(type))
	{
		double number = snn_number_as_double(value.value, type);

		return isfinite(number) && fabs(number) > LONGEST_EXACT
				   ? (SnnRange){nextafter(number, -INFINITY), nextafter(number, INFINITY)}
				   : snn_range_of(number);
	}
	if (type == DATEOID)
	{
		DateADT days = DatumGetDateADT(value.value);

		return snn_range_of(DATE_NOT_FINITE(days) ? copysign(INFINITY, days) : days);
	}

	Timestamp time = DatumGetTimestamp(value.value);

	return snn_range_of(TIMESTAMP_NOT_FINITE(time) ? copysign(INFINITY, (double) time)
												   : (double) time / USECS_PER_SEC);
}

static SnnRange
first_entry(IndexScanDesc scan, int test, ScanDirection direction, Oid type)
{
	ScanKeyData key;
	NullableDatum value;

	ScanKeyEntryInitialize(&key, SK_ISNULL | test, 1, InvalidStrategy, InvalidOid, InvalidOid,
						   InvalidOid, 0);
	index_rescan(scan, &key, 1, NULL, 0);
	if (!index_getnext_tid(scan, direction))
		return SNN_EMPTY_RANGE;
	value.value = index_getattr(scan->xs_itup, 1, scan->xs_itupdesc, &value.isnull);
	return snn_operand_value(value, type);
}

SnnRange
snn_btree_range(Relation index, Snapshot snapshot, Oid type)
{
	Relation table = table_open(index->rd_index->indrelid, AccessShareLock);
	IndexScanDesc scan = snn_index_scan_begin(table, index, snapshot, 1, 0);

	scan->xs_want_itup = true;

	SnnRange range = first_entry(scan, SK_SEARCHNULL, ForwardScanDirection, type);

	range = snn_range_union(range, first_entry(scan, SK_SEARCHNOTNULL, ForwardScanDirection, type));
	range =
		snn_range_union(range, first_entry(scan, SK_SEARCHNOTNULL, BackwardScanDirection, type));
	index_endscan(scan);
	table_close(table, NoLock);
	return range;
}
