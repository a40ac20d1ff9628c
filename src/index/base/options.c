/* The options of CREATE INDEX. */
#include "postgres.h"

#include <limits.h>

#include "access/genam.h"
#include "access/reloptions.h"
#include "utils/rel.h"

#include "core/kernels/packed.h"
#include "core/pivots/train.h"
#include "index/base/options.h"
#include "index/base/settings.h"
#include "index/base/usage.h"

/* Those of pgvector's indexes. */
static const char *const ignored_names[] = {"m", "ef_construction", "lists"};

typedef struct ParsedOptions
{
	int32 vl_len_;
	int pivots;
	int method;
	int width;
	bool split;
	int seed;
	int bits;
	int spill;
	int approximate;
	double recall; /* 0 if not given */
	int sample_queries;
	int ignored[lengthof(ignored_names)]; /* -1 if not given */
} ParsedOptions;

static relopt_kind option_kind;

static relopt_enum_elt_def approximation_names[] = {
	{"nearest", SNN_APPROXIMATE_NEAREST}, {"ranking", SNN_APPROXIMATE_RANKING}, {NULL}};

static relopt_enum_elt_def spill_names[] = {{"auto", SNN_SPILL_AUTO}, {"on", SNN_SPILL_ON},
											{"off", SNN_SPILL_OFF},	  {"true", SNN_SPILL_ON},
											{"false", SNN_SPILL_OFF}, {NULL}};

static void
validate_method(const char *name)
{
	SnnMethod method;

	if (name && !snn_method_parse(name, &method))
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("unknown pivot method \"%s\"", name),
						errhint("The methods are " SNN_METHOD_NAMES ".")));
}

void
snn_options_register(void)
{
	option_kind = add_reloption_kind();
	add_string_reloption(option_kind, "pivots", "Stored pivot set for the narrow sketch", NULL,
						 NULL, AccessExclusiveLock);
	add_string_reloption(option_kind, "method", "How to train the narrow sketch", NULL,
						 validate_method, AccessExclusiveLock);
	add_int_reloption(option_kind, "width", "Bits of the narrow sketch", SNN_WIDTH_UNSET, 0,
					  SNN_MAX_NARROW_BITS, AccessExclusiveLock);
	add_bool_reloption(option_kind, "split", "Gives a full bucket a pivot of its own", true,
					   AccessExclusiveLock);
	add_int_reloption(option_kind, "seed", "Seed of every random choice", 0, INT_MIN, INT_MAX,
					  AccessExclusiveLock);
	add_int_reloption(option_kind, "bits", "Bits a dimension of the stored vectors", SNN_BITS_UNSET,
					  0, BITS_PER_BYTE, AccessExclusiveLock);
	add_enum_reloption(option_kind, "spill", "Gives each row an entry in a second bucket",
					   spill_names, SNN_SPILL_AUTO,
					   "Valid values are \"auto\", \"on\" and \"off\".", AccessExclusiveLock);
	add_enum_reloption(option_kind, "approximate", "Which queries may get an approximate answer",
					   approximation_names, SNN_APPROXIMATE_NEAREST,
					   "Valid values are \"nearest\" and \"ranking\".", ShareUpdateExclusiveLock);
	add_real_reloption(option_kind, "recall", "Target recall, unless sketchnn.recall is set", 0,
					   SNN_LEAST_RECALL, 1, ShareUpdateExclusiveLock);
	add_int_reloption(option_kind, "sample_queries", "Queries to keep for sketchnn_measure_recall",
					  0, 0, SNN_MOST_SAMPLED_QUERIES, ShareUpdateExclusiveLock);
	for (size_t i = 0; i < lengthof(ignored_names); i++)
		add_int_reloption(option_kind, ignored_names[i], "Accepted and ignored", -1, 0, INT_MAX,
						  ShareUpdateExclusiveLock);
}

/* A pivot set is not looked up here: a restore may not have loaded it yet. */
bytea *
snn_options_parse(Datum reloptions, bool validate)
{
	static const relopt_parse_elt table[] = {
		{"pivots", RELOPT_TYPE_STRING, offsetof(ParsedOptions, pivots)},
		{"method", RELOPT_TYPE_STRING, offsetof(ParsedOptions, method)},
		{"width", RELOPT_TYPE_INT, offsetof(ParsedOptions, width)},
		{"split", RELOPT_TYPE_BOOL, offsetof(ParsedOptions, split)},
		{"seed", RELOPT_TYPE_INT, offsetof(ParsedOptions, seed)},
		{"bits", RELOPT_TYPE_INT, offsetof(ParsedOptions, bits)},
		{"spill", RELOPT_TYPE_ENUM, offsetof(ParsedOptions, spill)},
		{"approximate", RELOPT_TYPE_ENUM, offsetof(ParsedOptions, approximate)},
		{"recall", RELOPT_TYPE_REAL, offsetof(ParsedOptions, recall)},
		{"sample_queries", RELOPT_TYPE_INT, offsetof(ParsedOptions, sample_queries)},
		{"m", RELOPT_TYPE_INT, offsetof(ParsedOptions, ignored[0])},
		{"ef_construction", RELOPT_TYPE_INT, offsetof(ParsedOptions, ignored[1])},
		{"lists", RELOPT_TYPE_INT, offsetof(ParsedOptions, ignored[2])}};
	ParsedOptions *parsed = build_reloptions(reloptions, validate, option_kind,
											 sizeof(ParsedOptions), table, lengthof(table));

	if (validate && parsed && parsed->bits > 0 && parsed->bits < SNN_FEWEST_PACKED_BITS)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("value %d out of bounds for option \"bits\"", parsed->bits),
						errdetail("Valid values are \"0\", and those between \"%d\" and \"%d\".",
								  SNN_FEWEST_PACKED_BITS, BITS_PER_BYTE)));
	for (size_t i = 0; validate && parsed && i < lengthof(ignored_names); i++)
		if (parsed->ignored[i] >= 0)
			ereport(
				NOTICE,
				(errmsg("a sketchnn index ignores the option \"%s\"", ignored_names[i]),
				 errhint("It needs no tuning. Set sketchnn.recall to trade speed for recall.")));
	return (bytea *) parsed;
}

static const char *
copy_string(const ParsedOptions *parsed, int offset)
{
	return offset ? pstrdup((const char *) parsed + offset) : NULL;
}

SnnOptions
snn_options_of(Relation index)
{
	const ParsedOptions *parsed = (const ParsedOptions *) index->rd_options;

	if (!parsed)
		return (SnnOptions){.width = SNN_WIDTH_UNSET, .split = true, .bits = SNN_BITS_UNSET};
	return (SnnOptions){copy_string(parsed, parsed->pivots),
						copy_string(parsed, parsed->method),
						parsed->width,
						parsed->split,
						parsed->seed,
						parsed->bits,
						parsed->spill};
}

bool
snn_index_allows_ranking(Relation index)
{
	const ParsedOptions *parsed = (const ParsedOptions *) index->rd_options;

	return parsed && parsed->approximate == SNN_APPROXIMATE_RANKING;
}

SnnSettings
snn_settings_for(Relation index)
{
	const ParsedOptions *parsed = (const ParsedOptions *) index->rd_options;
	SnnSettings settings = snn_settings;

	if (parsed && parsed->recall > 0 && !settings.recall_is_set)
		settings.recall = parsed->recall;
	return settings;
}

int
snn_index_sample_size(Relation index)
{
	return index->rd_options ? ((const ParsedOptions *) index->rd_options)->sample_queries : 0;
}

int
snn_sample_size_in(Datum reloptions)
{
	return ((const ParsedOptions *) snn_options_parse(reloptions, false))->sample_queries;
}

bool
snn_index_asks_for_no_values(Oid index)
{
	Relation relation = index_open(index, NoLock);
	const ParsedOptions *parsed = (const ParsedOptions *) relation->rd_options;
	bool asks = parsed && parsed->bits == 0;

	index_close(relation, NoLock);
	return asks;
}
