/* Runs the query of a join, and streams its rows to a tape. */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "api/arguments/user_query.h"
#include "api/pairs/query.h"
#include "index/columns/sketch_datum.h"
#include "index/columns/vector_datum.h"

typedef struct RowReceiver
{
	DestReceiver methods;
	SnnPairInput *input;
	Oid sketch_type;
	Oid id_type;
	SnnVectorDecoder decode;
	MemoryContext row_context;
} RowReceiver;

static void
check_value_type(RowReceiver *receiver, Oid type)
{
	bool is_sketch = getBaseType(type) == receiver->sketch_type;

	if (receiver->input->metric == SNN_METRIC_HAMMING)
	{
		if (!is_sketch)
			ereport(ERROR,
					(errcode(ERRCODE_DATATYPE_MISMATCH),
					 errmsg("second column of the query must be a sketch, not type %s",
							format_type_be(type)),
					 errhint("Cast bit strings to sketch. Vectors take the metric cosine.")));
		return;
	}
	if (!snn_is_vector_type(type))
		ereport(ERROR,
				(errcode(ERRCODE_DATATYPE_MISMATCH),
				 errmsg("second column of the query must be a vector, not type %s",
						format_type_be(type)),
				 is_sketch ? errhint("Pass metric => 'hamming' for sketches.")
						   : errhint("Use real[], double precision[], bytea, vector or halfvec.")));
	receiver->decode = snn_vector_decoder(type);
}

static void
check_columns(DestReceiver *self, int operation, TupleDesc columns)
{
	RowReceiver *receiver = (RowReceiver *) self;

	if (columns->natts != 2)
		ereport(ERROR, (errcode(ERRCODE_DATATYPE_MISMATCH),
						errmsg("query must return two columns, an id and a value"),
						errdetail_plural("It returns %d column.", "It returns %d columns.",
										 columns->natts, columns->natts)));
	receiver->id_type = getBaseType(TupleDescAttr(columns, 0)->atttypid);
	if (receiver->id_type != INT2OID && receiver->id_type != INT4OID &&
		receiver->id_type != INT8OID)
		ereport(ERROR, (errcode(ERRCODE_DATATYPE_MISMATCH),
						errmsg("first column of the query must be an integer id, not type %s",
							   format_type_be(TupleDescAttr(columns, 0)->atttypid)),
						errhint("Use smallint, integer or bigint.")));
	check_value_type(receiver, TupleDescAttr(columns, 1)->atttypid);
}

static void
add_row(RowReceiver *receiver, int64 id, Datum value)
{
	SnnPairInput *input = receiver->input;

	if (input->metric == SNN_METRIC_HAMMING)
	{
		SnnSketch sketch = snn_sketch_from_datum(value);

		input->width = input->width ? input->width : sketch.bits;
		snn_sketch_check_same_length(input->width, sketch.bits);
		snn_pair_input_add(input, id, sketch.bytes);
	}
	else
	{
		SnnValue vector = receiver->decode(value);

		input->width = input->width ? input->width : snn_vector_dimensions(vector);
		snn_vector_check_same_dimensions(input->width, snn_vector_dimensions(vector));
		snn_pair_input_add(input, id, vector.data);
	}
}

static bool
receive_row(TupleTableSlot *slot, DestReceiver *self)
{
	RowReceiver *receiver = (RowReceiver *) self;

	slot_getallattrs(slot);
	if (slot->tts_isnull[1])
		return true;
	if (slot->tts_isnull[0])
		ereport(ERROR, (errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
						errmsg("query returned a value with a null id")));

	Datum id = slot->tts_values[0];
	MemoryContext caller = MemoryContextSwitchTo(receiver->row_context);

	add_row(receiver,
			receiver->id_type == INT2OID   ? DatumGetInt16(id)
			: receiver->id_type == INT4OID ? DatumGetInt32(id)
										   : DatumGetInt64(id),
			slot->tts_values[1]);
	MemoryContextSwitchTo(caller);
	MemoryContextReset(receiver->row_context);
	return true;
}

void
snn_pairs_run_query(const char *query, Oid sketch_type, SnnPairInput *input)
{
	RowReceiver receiver = {
		.methods = {receive_row, check_columns}, .input = input, .sketch_type = sketch_type};

	receiver.row_context =
		AllocSetContextCreate(CurrentMemoryContext, "sketchnn join row", ALLOCSET_DEFAULT_SIZES);
	snn_run_user_query(query, "an id and a value", &receiver.methods);
	MemoryContextDelete(receiver.row_context);
}
