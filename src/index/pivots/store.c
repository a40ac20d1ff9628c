/*
 * Pivots to and from their rows.  A vector is stored as real[], whatever its column's type.  Any
 * other value is stored as its literal, which, unlike its bytes, holds on another machine.
 */
#include "postgres.h"

#include <math.h>

#include "catalog/pg_type.h"
#include "utils/builtins.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"

#include "index/columns/opclass.h"
#include "index/pivots/space.h"
#include "index/pivots/store.h"

/* Makes literals exact and independent of the session, until AtEOXact_GUC of the result. */
static int
fix_literal_settings(void)
{
	static const char *const settings[][2] = {
		{"array_nulls", "on"},		 {"datestyle", "ISO, YMD"},
		{"extra_float_digits", "3"}, {"intervalstyle", "postgres"},
		{"lc_monetary", "C"},		 {"search_path", "pg_catalog, pg_temp"},
	};
	int level = NewGUCNestLevel();

	for (size_t i = 0; i < lengthof(settings); i++)
		set_config_option(settings[i][0], settings[i][1], PGC_USERSET, PGC_S_SESSION,
						  GUC_ACTION_SAVE, true, 0, false);
	return level;
}

static ArrayType *
vector_to_array(SnnValue value)
{
	size_t size = ARR_OVERHEAD_NONULLS(1) + value.size;
	ArrayType *array = palloc0(size);

	SET_VARSIZE(array, size);
	array->ndim = 1;
	array->elemtype = FLOAT4OID;
	ARR_DIMS(array)[0] = (int) (value.size / sizeof(float));
	ARR_LBOUND(array)[0] = 1;
	memcpy(ARR_DATA_PTR(array), value.data, value.size);
	return array;
}

static SnnStoredValue
write_value(const SnnColumn *column, SnnValue value)
{
	Oid output;
	bool is_varlena;

	if (snn_metric_is_vector(&column->metric))
		return (SnnStoredValue){.vector = vector_to_array(value)};
	getTypeOutputInfo(column->type, &output, &is_varlena);
	return (SnnStoredValue){
		.literal = cstring_to_text(OidOutputFunctionCall(output, snn_column_datum(column, value)))};
}

void
snn_pivot_store_append(SnnSetRow *stored, const SnnColumn *column, const SnnPivotSet *set)
{
	SnnPivotRow *rows = palloc0(set->width * sizeof(SnnPivotRow));
	int level = fix_literal_settings();

	for (int bit = 0; bit < set->width; bit++)
	{
		rows[bit].center = write_value(column, set->pivots[bit].center);
		rows[bit].radius = set->pivots[bit].radius;
		if (set->pivots[bit].other.data)
			rows[bit].other = write_value(column, set->pivots[bit].other);
	}
	AtEOXact_GUC(true, level);
	stored->dimensions = snn_column_length(column, set->pivots[0].center);
	snn_catalog_store(stored, rows, set->width);
}

/* A dump can be edited, so nothing that is stored is trusted. */
static SnnValue
read_vector(const SnnSetRow *stored, ArrayType *array)
{
	if (!array || ARR_NDIM(array) != 1 || ARR_HASNULL(array) ||
		ARR_DIMS(array)[0] > SNN_MAX_DIMENSIONS)
		snn_catalog_report_damage(stored);

	const float *vector = (const float *) ARR_DATA_PTR(array);

	for (int i = 0; i < ARR_DIMS(array)[0]; i++)
		if (!isfinite(vector[i]))
			snn_catalog_report_damage(stored);
	return (SnnValue){vector, ARR_DIMS(array)[0] * sizeof(float)};
}

static SnnValue
read_literal(const SnnSetRow *stored, const SnnColumn *column, const text *literal)
{
	Oid input;
	Oid parameter;

	if (!literal)
		snn_catalog_report_damage(stored);
	getTypeInputInfo(getBaseType(column->type), &input, &parameter);

	SnnValue value = column->decode(
		column, OidInputFunctionCall(input, text_to_cstring(literal), parameter, -1));

	/* Copied, since a decoded value need not be aligned. */
	return (SnnValue){memcpy(palloc(value.size), value.data, value.size), value.size};
}

static SnnValue
read_value(const SnnSetRow *stored, const SnnColumn *column, SnnStoredValue from)
{
	SnnValue value = snn_metric_is_vector(&column->metric)
						 ? read_vector(stored, from.vector)
						 : read_literal(stored, column, from.literal);

	if (snn_column_length(column, value) != stored->dimensions)
		snn_catalog_report_damage(stored);
	return value;
}

SnnPivotSet
snn_pivot_store_read(const SnnSetRow *stored, const SnnColumn *column)
{
	snn_pivot_space_check(stored, column);

	SnnPivotRow *rows = snn_catalog_read_pivots(stored);
	SnnPivotSet set = {stored->width, palloc0(stored->width * sizeof(SnnPivot))};
	int level = fix_literal_settings();

	for (int bit = 0; bit < set.width; bit++)
	{
		if (!isfinite(rows[bit].radius))
			snn_catalog_report_damage(stored);
		set.pivots[bit].center = read_value(stored, column, rows[bit].center);
		set.pivots[bit].radius = rows[bit].radius;
		if (rows[bit].other.vector || rows[bit].other.literal)
			set.pivots[bit].other = read_value(stored, column, rows[bit].other);
	}
	AtEOXact_GUC(true, level);
	return set;
}

bool
snn_pivot_store_load(const char *name, const SnnColumn *column, SnnPivotSet *set)
{
	/* A restore turns check_function_bodies off, and may have given the set to another role. */
	if (!check_function_bodies && !snn_catalog_is_readable(name))
		return false;

	SnnSetRow *stored = snn_catalog_open(name, SNN_SET_READ, true);

	if (stored)
		*set = snn_pivot_store_read(stored, column);
	return stored != NULL;
}
