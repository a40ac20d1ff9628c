/* The sketchnn.* settings. */
#include "postgres.h"

#include <limits.h>

#include "index/base/compat.h"
#include "index/base/settings.h"

/* The library may be loaded during a parallel plan, and must then take over earlier SETs. */
#define FLAGS (GUC_EXPLAIN | SNN_GUC_ALLOW_IN_PARALLEL)

SnnSettings snn_settings = {.recall = 0.95,
							.double_filter = true,
							.search_threads = 1,
							.planner_additions = true,
							.warn_other_distance = true};
SnnSimd snn_simd = SNN_SIMD_PORTABLE;

const struct config_enum_entry snn_priority_names[] = {
	{"score_1", SNN_PRIORITY_SCORE_1, false},
	{"score_2", SNN_PRIORITY_SCORE_2, false},
	{"score_inf", SNN_PRIORITY_SCORE_INF, false},
	{"hamming", SNN_PRIORITY_HAMMING, false},
	{"hamming_ranked", SNN_PRIORITY_HAMMING_RANKED, false},
	{"conjunctive", SNN_PRIORITY_CONJUNCTIVE, false},
	{NULL, 0, false}};

static const struct config_enum_entry simd_names[] = {{"auto", SNN_SIMD_AUTO, false},
													  {"avx512", SNN_SIMD_AVX512, false},
													  {"avx2", SNN_SIMD_AVX2, false},
													  {"neon", SNN_SIMD_NEON, false},
													  {"portable", SNN_SIMD_PORTABLE, false},
													  {"scalar", SNN_SIMD_PORTABLE, true},
													  {"none", SNN_SIMD_PORTABLE, true},
													  {"off", SNN_SIMD_PORTABLE, true},
													  {NULL, 0, false}};

static const struct config_enum_entry approximation_names[] = {
	{"nearest", SNN_APPROXIMATE_NEAREST, false},
	{"ranking", SNN_APPROXIMATE_RANKING, false},
	{NULL, 0, false}};

static int simd_cap = SNN_SIMD_AUTO;

static void
assign_simd(int cap, void *extra)
{
	snn_simd = snn_simd_best((SnnSimd) cap);
}

/* Only a check is told where a value comes from, and the server keeps its note with the value. */
static bool
note_source(double *value, void **extra, GucSource source)
{
	if (source != PGC_S_DEFAULT)
		*extra = snn_setting_note();
	return source == PGC_S_DEFAULT || *extra;
}

static void
assign_recall(double value, void *extra)
{
	snn_settings.recall_is_set = extra != NULL;
}

static void
define_count(const char *name, const char *description, int *variable, int min, int max)
{
	DefineCustomIntVariable(name, description, NULL, variable, min, min, max, PGC_USERSET, FLAGS,
							NULL, NULL, NULL);
}

void
snn_settings_register(void)
{
	DefineCustomRealVariable("sketchnn.recall", "Target recall of a search; 1 is exact.", NULL,
							 &snn_settings.recall, 0.95, SNN_LEAST_RECALL, 1, PGC_USERSET, FLAGS,
							 note_source, assign_recall, NULL);
	DefineCustomEnumVariable("sketchnn.approximate", "Which queries may get an approximate answer.",
							 NULL, &snn_settings.approximate, SNN_APPROXIMATE_NEAREST,
							 approximation_names, PGC_USERSET, FLAGS, NULL, NULL, NULL);
	define_count("sketchnn.candidates", "Rows that a search visits; 0 derives it from the recall.",
				 &snn_settings.candidates, 0, INT_MAX);
	define_count("sketchnn.buckets",
				 "Buckets that a search visits; 0 leaves that to the other settings.",
				 &snn_settings.buckets, 0, INT_MAX);
	define_count("sketchnn.rerank", "Rows that pass the second filter; 0 derives it.",
				 &snn_settings.rerank, 0, INT_MAX);
	DefineCustomBoolVariable(
		"sketchnn.double_filter", "Filters visited rows by their wide sketches.", NULL,
		&snn_settings.double_filter, true, PGC_USERSET, FLAGS, NULL, NULL, NULL);
	DefineCustomEnumVariable("sketchnn.priority", "Order in which buckets are visited.", NULL,
							 &snn_settings.priority, SNN_PRIORITY_SCORE_1, snn_priority_names,
							 PGC_USERSET, FLAGS, NULL, NULL, NULL);
	define_count("sketchnn.low_bits", "Low bits of the conjunctive order; 0 chooses them.",
				 &snn_settings.low_bits, 0, SNN_MAX_NARROW_BITS);
	define_count("sketchnn.add_bits", "Added bits of the conjunctive order; 0 chooses them.",
				 &snn_settings.add_bits, 0, SNN_MAX_NARROW_BITS);
	define_count("sketchnn.search_threads", "Threads in one index scan.",
				 &snn_settings.search_threads, 1, SNN_MAX_THREADS);
	DefineCustomBoolVariable(
		"sketchnn.planner_additions",
		"Lets a search use conditions, other indexes and other forms of its order.", NULL,
		&snn_settings.planner_additions, true, PGC_USERSET, FLAGS, NULL, NULL, NULL);
	DefineCustomBoolVariable(
		"sketchnn.warn_other_distance",
		"Warns of an order by a distance that the column's index does not have.", NULL,
		&snn_settings.warn_other_distance, true, PGC_USERSET, SNN_GUC_ALLOW_IN_PARALLEL, NULL, NULL,
		NULL);
	DefineCustomEnumVariable("sketchnn.simd", "Caps the instruction set.", NULL, &simd_cap,
							 SNN_SIMD_AUTO, simd_names, PGC_USERSET, FLAGS, NULL, assign_simd,
							 NULL);
	MarkGUCPrefixReserved("sketchnn");
}
