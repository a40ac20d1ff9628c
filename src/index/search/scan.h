/* The access method's callbacks for a scan, and what a plan node can tell a scan or ask of it. */
#ifndef SNN_INDEX_SEARCH_SCAN_H
#define SNN_INDEX_SEARCH_SCAN_H

#include "access/genam.h"

#include "index/search/search.h"

extern IndexScanDesc snn_begin_scan(Relation relation, int key_count, int order_count);
extern void snn_rescan(IndexScanDesc scan, ScanKey keys, int key_count, ScanKey orders,
					   int order_count);
extern bool snn_get_tuple(IndexScanDesc scan, ScanDirection direction);
extern void snn_end_scan(IndexScanDesc scan);

/* To be set before the first row of a search is asked for.  They last over rescans. */
extern SnnScanOptions *snn_scan_options(IndexScanDesc scan);

/* Is asked before each row what has become of the one before. */
typedef SnnFate (*SnnScanWatcher)(void *context);
extern void snn_scan_watch(IndexScanDesc scan, SnnScanWatcher watcher, void *context);

/* For a watcher, after the first row: see snn_search_narrow. */
extern void snn_scan_narrow(IndexScanDesc scan, const SnnTidSet *rows, double taken);

/* After a row: see snn_search_lower_bound. */
extern void snn_scan_lower_bound(IndexScanDesc scan, double bound);

/* See snn_search_peek.  The search lasts until the next rescan. */
extern SnnPeek snn_scan_peek(IndexScanDesc scan, SnnSearch **search);

/* See snn_search_latest_distance. */
extern double snn_scan_latest_distance(IndexScanDesc scan);

/* The operator's result for a visible row, if the scan has found its value in TOAST; else NaN. */
extern double snn_scan_toasted_distance(IndexScanDesc scan, TupleTableSlot *row);

/* The buckets, rows and distances of all its searches so far. */
extern SnnScanCounts snn_scan_totals(IndexScanDesc scan);

/* For sketchnn_stat_indexes: the plan has gone another way in the middle of a search. */
extern void snn_scan_count_change(IndexScanDesc scan);

/* An evaluation's search.  Of their tables' indexes it may use only these, and is not counted
 * there. */
typedef struct SnnTrial
{
	List *indexes;
	SnnValue left_out; /* rows with this value take no rank; may be unset */
	SnnScanCounts counts;
} SnnTrial;

/* Zeros unless one is running. */
extern SnnTrial snn_trial;

/* Of the scan that last looked for a row in this backend. */
extern SnnScanCounts snn_last_scan;

#endif
