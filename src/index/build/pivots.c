/* The narrow sketch of a new index: a stored set, a set trained for it, or none. */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/guc.h"

#include "core/pivots/train.h"
#include "index/build/pivots.h"
#include "index/pivots/store.h"
#include "index/storage/item_write.h"
#include "index/storage/leaf.h"
#include "index/storage/open.h"

#define TRAINING_SAMPLE 10000

static SnnMethod
method_of(const SnnBuild *build)
{
	const SnnMetric *metric = &build->index->column->metric;
	SnnMethod method = snn_method_default(metric);

	if (build->options.method &&
		(!snn_method_parse(build->options.method, &method) || !snn_method_applies(method, metric)))
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("pivot method \"%s\" needs vectors", build->options.method),
						errhint("The methods random and rf01 work on any type.")));
	return method;
}

SnnPivotSet
snn_build_named_pivots(SnnBuild *build)
{
	const SnnOptions *options = &build->options;
	SnnPivotSet set = {0};

	method_of(build);
	if (!options->pivots)
		return set;
	if (options->method)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("options \"pivots\" and \"method\" cannot be used together"),
						errdetail("A stored pivot set is already trained.")));
	if (!snn_pivot_store_load(options->pivots, build->index->column, &set))
	{
		bool restoring = !check_function_bodies || IsBinaryUpgrade;

		if (!restoring)
			ereport(ERROR, (errcode(ERRCODE_UNDEFINED_OBJECT),
							errmsg("pivot set \"%s\" does not exist", options->pivots),
							errhint("Make it with sketchnn_train(), or leave out the option.")));
		if (build->index->fork == MAIN_FORKNUM)
			ereport(WARNING, (errcode(ERRCODE_UNDEFINED_OBJECT),
							  errmsg("pivot set \"%s\" has not been restored", options->pivots),
							  errdetail("Index \"%s\" trains pivots of its own.",
										RelationGetRelationName(build->index->relation))));
		return (SnnPivotSet){0};
	}
	if (set.width > SNN_MAX_NARROW_BITS)
		ereport(ERROR, (errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
						errmsg("pivot set \"%s\" is too wide for an index", options->pivots),
						errdetail("It has %d pivots, and the limit is %d.", set.width,
								  SNN_MAX_NARROW_BITS)));
	if (options->width != SNN_WIDTH_UNSET && options->width != set.width)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("width is %d, but pivot set \"%s\" has %d pivots", options->width,
							   options->pivots, set.width)));
	return set;
}

SnnPivotSet
snn_build_train_pivots(SnnBuild *build, SnnSpool *spool)
{
	const SnnOptions *options = &build->options;
	SnnIndex *index = build->index;
	SnnTraining training = {method_of(build), options->width, .seed = index->meta.seed};
	SnnRow *sample;

	if (options->width == SNN_WIDTH_UNSET)
		training.width = options->method || options->pivots || !options->split
							 ? snn_default_width((double) spool->count, options->split)
							 : 0;
	if (training.width > 0 && spool->count == 0 && index->fork == MAIN_FORKNUM && !options->pivots)
		ereport(NOTICE, (errmsg("index \"%s\" has no rows to train pivots on, so its width is 0",
								RelationGetRelationName(index->relation))));
	if (training.width == 0 || spool->count == 0)
		return (SnnPivotSet){0};

	/* Restored vectors are four times the size of stored ones. */
	size_t count =
		snn_spool_sample(spool, TRAINING_SAMPLE, (size_t) 8 << 20, index->meta.seed, &sample);
	SnnValue *values = palloc(sizeof(SnnValue) * count);

	for (size_t i = 0; i < count; i++)
	{
		SnnValue value = snn_space_restore(&index->space, sample[i].stored, index->scratch);

		values[i] = (SnnValue){memcpy(palloc(value.size), value.data, value.size), value.size};
	}
	return snn_train(&build->host, index->space.metric, values, count, &training);
}

void
snn_build_store_pivots(SnnBuild *build, const SnnPivotSet *set)
{
	SnnIndex *index = build->index;
	size_t size = snn_pivots_packed_size(set);
	void *packed = palloc0(size);

	for (int i = 0; i < set->width; i++)
	{
		snn_tally_value(&build->tally, index->space.metric, set->pivots[i].center);
		if (set->pivots[i].other.data)
			snn_tally_value(&build->tally, index->space.metric, set->pivots[i].other);
	}
	snn_pivots_pack(set, packed);
	index->meta.pivots = snn_blob_add(index, (SnnValue){packed, size});
	index->meta.width = set->width;
	index->meta.layout = SNN_LAYOUT_TREE;
	index->leaf = snn_leaf_layout(index);
	snn_index_load_space(index);
}
