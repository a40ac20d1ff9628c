/* Columns under a user's own distance function.  A value is the image of the detoasted datum. */
#include "postgres.h"

#include <math.h>

#include "access/tupmacs.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "parser/parse_coerce.h"
#include "utils/builtins.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/regproc.h"

#include "index/base/settings.h"
#include "index/columns/column.h"
#include "index/columns/custom.h"
#include "index/columns/vector_datum.h"

typedef struct CustomColumn
{
	SnnColumn column;
	int16 type_length;
	bool by_value;
	Oid collation;
	Oid result_type;
	FmgrInfo *function;
	MemoryContext call_context; /* emptied for each call */
} CustomColumn;

static void *
aligned_copy(const void *data, Size size)
{
	return memcpy(palloc(size), data, size);
}

static SnnValue
datum_image(const CustomColumn *custom, Datum datum)
{
	if (custom->by_value)
	{
		void *image = palloc(sizeof(Datum));

		store_att_byval(image, datum, custom->type_length);
		return (SnnValue){image, custom->type_length};
	}
	if (custom->type_length == -1)
		datum = PointerGetDatum(PG_DETOAST_DATUM(datum));

	const void *image = DatumGetPointer(datum);
	Size size = datumGetSize(datum, false, custom->type_length);

	return (SnnValue){(uintptr_t) image % MAXIMUM_ALIGNOF ? aligned_copy(image, size) : image,
					  size};
}

/* Only the type knows what is inside a value, but a function must not be led past its end. */
static bool
image_has_size(const CustomColumn *custom, const char *image, Size size)
{
	if (custom->type_length > 0)
		return size == (Size) custom->type_length;
	if (custom->type_length == -1)
		return size >= VARHDRSZ && VARATT_IS_4B_U(image) && VARSIZE(image) == size;
	return size > 0 && image[size - 1] == '\0';
}

Datum
snn_custom_datum(const SnnColumn *column, SnnValue value)
{
	const CustomColumn *custom = (const CustomColumn *) column;
	void *image = aligned_copy(value.data, value.size);

	if (!image_has_size(custom, image, value.size))
		ereport(ERROR, (errcode(ERRCODE_INDEX_CORRUPTED),
						errmsg("a value of type %s in a sketchnn index has the wrong size",
							   format_type_be(column->type)),
						errhint("Please REINDEX it.")));
	return fetch_att(image, custom->by_value, custom->type_length);
}

bool
snn_is_distance_function(Oid function, Oid type)
{
	Oid *arguments;
	int count;
	Oid result = get_func_signature(function, &arguments, &count);

	return count == 2 && IsBinaryCoercible(type, getBaseType(arguments[0])) &&
		   IsBinaryCoercible(type, getBaseType(arguments[1])) &&
		   snn_is_number_type(getBaseType(result)) && !get_func_retset(function) &&
		   get_func_prokind(function) == PROKIND_FUNCTION;
}

double
snn_number_as_double(Datum number, Oid type)
{
	switch (type)
	{
		case FLOAT4OID:
			return DatumGetFloat4(number);
		case INT2OID:
			return DatumGetInt16(number);
		case INT4OID:
			return DatumGetInt32(number);
		case INT8OID:
			return (double) DatumGetInt64(number);
		case NUMERICOID:
			return DatumGetFloat8(DirectFunctionCall1(numeric_float8_no_overflow, number));
		default:
			return DatumGetFloat8(number);
	}
}

static void
bad_distance(const CustomColumn *custom, int code, const char *result)
{
	ereport(ERROR, (errcode(code),
					errmsg("distance function %s returned %s",
						   format_procedure(custom->function->fn_oid), result),
					errdetail("A distance must be a finite number that is not negative.")));
}

static double
custom_distance(const SnnMetric *metric, SnnValue a, SnnValue b)
{
	const CustomColumn *custom = (const CustomColumn *) metric;
	LOCAL_FCINFO(call, 2);

	CHECK_FOR_INTERRUPTS();
	MemoryContextReset(custom->call_context);

	MemoryContext caller = MemoryContextSwitchTo(custom->call_context);

	InitFunctionCallInfoData(*call, custom->function, 2, custom->collation, NULL, NULL);
	call->args[0] = (NullableDatum){snn_custom_datum(&custom->column, a), false};
	call->args[1] = (NullableDatum){snn_custom_datum(&custom->column, b), false};

	Datum result = FunctionCallInvoke(call);

	if (call->isnull)
		bad_distance(custom, ERRCODE_NULL_VALUE_NOT_ALLOWED, "NULL");

	double distance = snn_number_as_double(result, custom->result_type);

	if (!isfinite(distance))
		bad_distance(custom, ERRCODE_DATA_EXCEPTION, isnan(distance) ? "NaN" : "infinity");
	if (distance < 0)
		bad_distance(custom, ERRCODE_DATA_EXCEPTION, "a negative value");
	MemoryContextSwitchTo(caller);
	return distance;
}

/* A row can enter a small index unmeasured; one that has no distance would then fail every scan. */
static SnnValue
decode_custom(const SnnColumn *column, Datum datum)
{
	SnnValue value = datum_image((const CustomColumn *) column, datum);

	custom_distance(&column->metric, value, value);
	return value;
}

static bool
never_thread_safe(const SnnMetric *metric, SnnValue value)
{
	return false;
}

/* The call expression tells a polymorphic function the type of its arguments. */
FmgrInfo *
snn_prepare_distance_function(Oid function, Oid type, Oid result_type, Oid collation)
{
	FmgrInfo *info = palloc(sizeof(FmgrInfo));
	Var *argument = makeVar(1, 1, type, -1, collation, 0);
	FuncExpr *call = makeFuncExpr(function, result_type, list_make2(argument, argument), InvalidOid,
								  collation, COERCE_EXPLICIT_CALL);

	fmgr_info(function, info);
	fmgr_info_set_expr((Node *) call, info);
	return info;
}

SnnColumn *
snn_custom_column(Oid type, Oid distance_function, Oid collation)
{
	if (!snn_is_distance_function(distance_function, type))
		ereport(ERROR, (errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
						errmsg("function %s is not a distance function for type %s",
							   format_procedure_qualified(distance_function), format_type_be(type)),
						errdetail("It must take two values of the type and return one number.")));

	CustomColumn *custom = palloc0(sizeof(CustomColumn));
	Oid result_type = get_func_rettype(distance_function);

	custom->column.metric = (SnnMetric){.kind = SNN_METRIC_CUSTOM,
										.simd = snn_simd,
										.distance = custom_distance,
										.thread_safe = never_thread_safe};
	custom->column.decode = decode_custom;
	get_typlenbyval(type, &custom->type_length, &custom->by_value);
	custom->collation = collation;
	custom->result_type = getBaseType(result_type);
	custom->function =
		snn_prepare_distance_function(distance_function, type, result_type, collation);
	custom->call_context = AllocSetContextCreate(CurrentMemoryContext, "sketchnn distance function",
												 ALLOCSET_DEFAULT_SIZES);
	return &custom->column;
}
