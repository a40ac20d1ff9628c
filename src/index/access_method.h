/* The access method's callbacks, by the file that has each. */
#ifndef SNN_ACCESS_METHOD_H
#define SNN_ACCESS_METHOD_H

#include "access/amapi.h"
#include "nodes/execnodes.h"
#include "nodes/pathnodes.h"

#include "index/search.h"

/* build.c */
extern IndexBuildResult *snn_build(Relation heap, Relation relation, IndexInfo *info);
extern void snn_build_empty(Relation relation);
extern char *snn_build_phase_name(int64 phase);

/* insert.c */
extern bool snn_insert(Relation relation, Datum *values, bool *isnull, ItemPointer tid,
					   Relation heap, IndexUniqueCheck unique, bool unchanged, IndexInfo *info);

/* vacuum.c */
extern IndexBulkDeleteResult *snn_bulk_delete(IndexVacuumInfo *info, IndexBulkDeleteResult *stats,
											  IndexBulkDeleteCallback is_dead, void *is_dead_state);
extern IndexBulkDeleteResult *snn_vacuum_cleanup(IndexVacuumInfo *info,
												 IndexBulkDeleteResult *stats);

/* scan.c */
extern IndexScanDesc snn_begin_scan(Relation relation, int key_count, int order_count);
extern void snn_rescan(IndexScanDesc scan, ScanKey keys, int key_count, ScanKey orders,
					   int order_count);
extern bool snn_get_tuple(IndexScanDesc scan, ScanDirection direction);
extern void snn_end_scan(IndexScanDesc scan);
extern void snn_scan_overlook(IndexScanDesc scan); /* see snn_search_overlook */

/* Of the scan that last looked for a row in this backend. */
extern SnnScanCounts snn_last_scan;

/* cost.c */
extern void snn_estimate_cost(PlannerInfo *root, IndexPath *path, double loops, Cost *startup_cost,
							  Cost *total_cost, Selectivity *selectivity, double *correlation,
							  double *pages);

#endif
