/* The access method's callbacks for a scan. */
#ifndef SNN_INDEX_SEARCH_SCAN_H
#define SNN_INDEX_SEARCH_SCAN_H

#include "access/genam.h"

#include "index/search/search.h"

extern IndexScanDesc snn_begin_scan(Relation relation, int key_count, int order_count);
extern void snn_rescan(IndexScanDesc scan, ScanKey keys, int key_count, ScanKey orders,
					   int order_count);
extern bool snn_get_tuple(IndexScanDesc scan, ScanDirection direction);
extern void snn_end_scan(IndexScanDesc scan);
extern void snn_scan_overlook(IndexScanDesc scan); /* see snn_search_overlook */

/* Of the scan that last looked for a row in this backend. */
extern SnnScanCounts snn_last_scan;

#endif
