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
	Oid named_type; /* of the ids, unless they are to be integers */
	size_t id_memory;
	SnnIds *ids;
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
			ereport(
				ERROR,
				(errcode(ERRCODE_DATATYPE_MISMATCH),
				 errmsg("second column of the query must be a sketch, not type %s",
						format_type_be(type)),
				 errhint("Cast bit strings to sketch. Vectors take the metrics cosine and l2.")));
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
check_id_type(RowReceiver *receiver, const FormData_pg_attribute *column)
{
	Oid type = receiver->id_type = getBaseType(column->atttypid);

	if (!receiver->named_type && type != INT2OID && type != INT4OID && type != INT8OID)
		ereport(
			ERROR,
			(errcode(ERRCODE_DATATYPE_MISMATCH),
			 errmsg("first column of the query must be an integer id, not type %s",
					format_type_be(column->atttypid)),
			 errhint(
				 "For other ids, call sketchnn_pairs_of or sketchnn_knn_graph_of with NULL::%s first.",
				 format_type_be(column->atttypid))));
	if (!receiver->named_type)
		return;

	/* A domain's constraints hold only for a column of that domain. */
	if (column->atttypid != receiver->named_type && type != receiver->named_type &&
		!(receiver->named_type == TEXTOID && type == VARCHAROID))
		ereport(ERROR,
				(errcode(ERRCODE_DATATYPE_MISMATCH),
				 errmsg("first column of the query must be an id of type %s, not type %s",
						format_type_be(receiver->named_type), format_type_be(column->atttypid))));

	MemoryContext caller = MemoryContextSwitchTo(MemoryContextGetParent(receiver->row_context));

	receiver->ids = snn_ids_begin(type, column->attcollation, receiver->id_memory);
	MemoryContextSwitchTo(caller);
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
	check_id_type(receiver, TupleDescAttr(columns, 0));
	check_value_type(receiver, TupleDescAttr(columns, 1)->atttypid);
}

static bool
add_row(RowReceiver *receiver, int64 id, Datum value)
{
	SnnPairInput *input = receiver->input;

	if (input->metric == SNN_METRIC_HAMMING)
	{
		SnnSketch sketch = snn_sketch_from_datum(value);

		input->width = input->width ? input->width : sketch.bits;
		snn_sketch_check_same_length(input->width, sketch.bits);
		return snn_pair_input_add(input, id, sketch.bytes);
	}

	SnnValue vector = receiver->decode(value);

	input->width = input->width ? input->width : snn_vector_dimensions(vector);
	snn_vector_check_same_dimensions(input->width, snn_vector_dimensions(vector));
	return snn_pair_input_add(input, id, vector.data);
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
	uint64 offset = receiver->input->end;

	if (!receiver->ids)
		add_row(receiver,
				receiver->id_type == INT2OID   ? DatumGetInt16(id)
				: receiver->id_type == INT4OID ? DatumGetInt32(id)
											   : DatumGetInt64(id),
				slot->tts_values[1]);
	else if (add_row(receiver, 0, slot->tts_values[1]))
		snn_ids_add(receiver->ids, id, offset);
	MemoryContextSwitchTo(caller);
	MemoryContextReset(receiver->row_context);
	return true;
}

SnnIds *
snn_pairs_run_query(const char *query, Oid sketch_type, Oid id_type, size_t id_memory,
					SnnPairInput *input)
{
	RowReceiver receiver = {.methods = {receive_row, check_columns},
							.input = input,
							.sketch_type = sketch_type,
							.named_type = id_type,
							.id_memory = id_memory};

	receiver.row_context =
		AllocSetContextCreate(CurrentMemoryContext, "sketchnn join row", ALLOCSET_DEFAULT_SIZES);
	snn_run_user_query(query, "an id and a value", &receiver.methods);
	MemoryContextDelete(receiver.row_context);
	if (receiver.ids)
		snn_ids_number(receiver.ids, input);
	return receiver.ids;
}
