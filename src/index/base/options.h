/* The options of CREATE INDEX.  Those in SnnOptions take effect when an index is built. */
#ifndef SNN_INDEX_BASE_OPTIONS_H
#define SNN_INDEX_BASE_OPTIONS_H

#include "utils/relcache.h"

#include "index/base/settings.h"

#define SNN_WIDTH_UNSET (-1)
#define SNN_BITS_UNSET (-1)

typedef enum SnnSpill
{
	SNN_SPILL_AUTO,
	SNN_SPILL_ON,
	SNN_SPILL_OFF
} SnnSpill;

typedef struct SnnOptions
{
	const char *pivots; /* NULL if not given */
	const char *method; /* likewise */
	int width;
	bool split;
	int seed;
	int bits;
	SnnSpill spill;
} SnnOptions;

extern void snn_options_register(void);
extern bytea *snn_options_parse(Datum reloptions, bool validate);

/* A copy, in the current memory context. */
extern SnnOptions snn_options_of(Relation index);

extern bool snn_index_allows_ranking(Relation index);

/* The current settings, with the index's own recall unless sketchnn.recall is set. */
extern SnnSettings snn_settings_for(Relation index);

/* The option sample_queries, of an open index or in its row of pg_class. */
extern int snn_index_sample_size(Relation index);
extern int snn_sample_size_in(Datum reloptions);

/* Of a locked index.  For estimates only, since the option may have changed since the build. */
extern bool snn_index_asks_for_no_values(Oid index);

#endif
