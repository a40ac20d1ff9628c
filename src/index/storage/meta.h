/* The metapage. */
#ifndef SNN_INDEX_STORAGE_META_H
#define SNN_INDEX_STORAGE_META_H

#include "index/storage/page.h"

typedef struct SnnMetaUpdate
{
	Buffer buffer;
	SnnChange change;
	SnnMetaPage *page;
} SnnMetaUpdate;

static inline SnnMetaPage *
snn_meta_contents(Page page)
{
	return (SnnMetaPage *) PageGetContents(page);
}

/* Refuses an unknown format version.  Copies the other parts of the page into the index. */
extern SnnMeta snn_meta_read(SnnIndex *index);

/* False if no curve has been measured for this priority. */
extern bool snn_meta_read_curve(SnnIndex *index, SnnPriority priority, SnnCurve *curve);

/* Before the first use of anything that format 2 lacks, so that release 1.1 refuses the index. */
extern void snn_meta_raise_version(SnnIndex *index);

/* Holds the metapage's exclusive lock in between.  It comes before any other page lock. */
extern SnnMetaUpdate snn_meta_begin_update(SnnIndex *index);
extern void snn_meta_end_update(SnnMetaUpdate update);

#endif
