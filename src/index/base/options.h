/* The options of CREATE INDEX.  Those in SnnOptions take effect when an index is built. */
#ifndef SNN_INDEX_BASE_OPTIONS_H
#define SNN_INDEX_BASE_OPTIONS_H

#include "utils/relcache.h"

#define SNN_WIDTH_UNSET (-1)
#define SNN_BITS_UNSET (-1)

typedef struct SnnOptions
{
	const char *pivots; /* NULL if not given */
	const char *method; /* likewise */
	int width;
	bool split;
	int seed;
	int bits;
} SnnOptions;

extern void snn_options_register(void);
extern bytea *snn_options_parse(Datum reloptions, bool validate);

/* A copy, in the current memory context. */
extern SnnOptions snn_options_of(Relation index);

extern bool snn_index_allows_ranking(Relation index);

/* Of a locked index.  For estimates only, since the option may have changed since the build. */
extern bool snn_index_asks_for_no_values(Oid index);

#endif
