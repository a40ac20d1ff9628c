/* Codes and groups are stored in indexes. */
#include "postgres.h"

#include <math.h>

#include "access/genam.h"
#include "catalog/pg_type.h"
#include "common/int.h"
#include "utils/builtins.h"
#include "utils/date.h"
#include "utils/float.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/timestamp.h"
#include "utils/typcache.h"

#include "index/columns/column.h"
#include "index/columns/keys.h"
#include "index/columns/signature.h"

/* Of a group's bits, those for the leading keys after the first. */
#define LATER_KEYS_MASK 0x3FFU

/* Text has a distance by default, and so may a type with a user's class, but either may be a key.
 */
typedef enum Claim
{
	CLAIM_NONE,
	CLAIM_TEXT,
	CLAIM_USERS_CLASS,
	CLAIM_SURE
} Claim;

static Claim
claim_to_distance(Relation index, int column)
{
	if (!OidIsValid(index_getprocid(index, column + 1, SNN_PROC_COLUMN)))
		return OidIsValid(index_getprocid(index, column + 1, SNN_PROC_DISTANCE)) ? CLAIM_USERS_CLASS
																				 : CLAIM_NONE;
	return index->rd_opcintype[column] == TEXTOID ? CLAIM_TEXT : CLAIM_SURE;
}

int
snn_distance_column(Relation index)
{
	Claim best = CLAIM_NONE;
	int found = 0;

	for (int column = 0; column < IndexRelationGetNumberOfKeyAttributes(index); column++)
	{
		Claim claim = claim_to_distance(index, column);

		if (claim == CLAIM_SURE && best == CLAIM_SURE)
			ereport(
				ERROR,
				(errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				 errmsg("a sketchnn index has one column with a distance"),
				 errhint(
					 "Make an index for each, or give a key column the operator class sketchnn_key_ops.")));
		if (claim >= best)
		{
			best = claim;
			found = column;
		}
	}
	if (best == CLAIM_NONE && index->rd_opcintype[found] == ANYNONARRAYOID)
		ereport(
			ERROR,
			(errcode(ERRCODE_UNDEFINED_OBJECT),
			 errmsg("data type %s has no default distance for access method \"sketchnn\"",
					format_type_be(TupleDescAttr(RelationGetDescr(index), found)->atttypid)),
			 errhint(
				 "Name an operator class with a distance, such as vector_cosine_ops or bit_hamming_ops. Those for pgvector's types are in the extension sketchnn_vector.")));
	return found;
}

/* The reader may lack the right to run the index's other expressions. */
Expr *
snn_column_expression(Relation index, int column)
{
	const int16 *numbers = index->rd_index->indkey.values;
	int earlier = 0;

	for (int i = 0; i < column; i++)
		earlier += numbers[i] == InvalidAttrNumber;
	return numbers[column] == InvalidAttrNumber
			   ? list_nth(RelationGetIndexExpressions(index), earlier)
			   : NULL;
}

bool
snn_type_has_ordered_codes(Oid type)
{
	return type == BOOLOID || type == INT2OID || type == INT4OID || type == INT8OID ||
		   type == FLOAT4OID || type == FLOAT8OID || type == DATEOID || type == TIMESTAMPOID ||
		   type == TIMESTAMPTZOID;
}

static SnnKey
key_of_column(Relation index, int column)
{
	SnnKey key = {column, getBaseType(TupleDescAttr(RelationGetDescr(index), column)->atttypid),
				  index->rd_indcollation[column]};

	key.signature = snn_signature_of_key_type(key.type);
	if (snn_type_has_ordered_codes(key.type))
		return key;
	key.hash =
		&lookup_type_cache(key.type, TYPECACHE_HASH_EXTENDED_PROC_FINFO)->hash_extended_proc_finfo;
	if (!OidIsValid(key.hash->fn_oid))
		ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
						errmsg("a key column of a sketchnn index cannot have type %s",
							   format_type_be(key.type)),
						errdetail("The type has no hash function.")));
	return key;
}

SnnKeys
snn_keys_of_index(Relation index)
{
	SnnKeys keys = {IndexRelationGetNumberOfKeyAttributes(index) - 1};

	if (keys.count == 0)
		return keys;
	keys.leading = snn_distance_column(index);
	keys.each = palloc(sizeof(SnnKey) * keys.count);
	for (int key = 0; key < keys.count; key++)
		keys.each[key] = key_of_column(index, key + (key >= keys.leading));
	return keys;
}

static int64
code_of_float(double number)
{
	double size = fabs(number);
	int64 bits;

	memcpy(&bits, &size, sizeof(bits));
	return isnan(number) ? PG_INT64_MAX : number < 0 ? -bits : bits;
}

static int64
code_of_date(DateADT date)
{
	int64 microseconds;

	if (pg_mul_s64_overflow(date, USECS_PER_DAY, &microseconds))
		return date < 0 ? SNN_LEAST_CODE : PG_INT64_MAX;
	return microseconds;
}

int64
snn_ordered_code(Oid type, Datum value)
{
	switch (type)
	{
		case BOOLOID:
			return DatumGetBool(value);
		case INT2OID:
			return DatumGetInt16(value);
		case INT4OID:
			return DatumGetInt32(value);
		case FLOAT4OID:
			return code_of_float(DatumGetFloat4(value));
		case FLOAT8OID:
			return code_of_float(DatumGetFloat8(value));
		case DATEOID:
			return code_of_date(DatumGetDateADT(value));
		default:
			return Max(DatumGetInt64(value), SNN_LEAST_CODE);
	}
}

int64
snn_hashed_code(FmgrInfo *hash, Oid collation, Datum value)
{
	int64 code = DatumGetInt64(FunctionCall2Coll(hash, collation, value, Int64GetDatum(0)));

	return Max(code, SNN_LEAST_CODE);
}

int64 *
snn_key_codes(const SnnKeys *keys, const Datum *values, const bool *nulls)
{
	int64 *codes = keys->count ? palloc(sizeof(int64) * keys->count) : NULL;

	for (int i = 0; i < keys->count; i++)
	{
		const SnnKey *key = &keys->each[i];

		codes[i] = nulls[key->column] ? SNN_NULL_CODE
				   : key->hash ? snn_hashed_code(key->hash, key->collation, values[key->column])
							   : snn_ordered_code(key->type, values[key->column]);
	}
	return codes;
}

SnnGroups
snn_groups_of_first(const SnnKeys *keys, int64 code)
{
	uint32 group = (uint32) snn_mix64((uint64) code);
	uint32 open = keys->leading > 1 ? LATER_KEYS_MASK : 0;

	return (SnnGroups){group & ~open, group | open};
}

SnnGroups
snn_groups_of_row(const SnnKeys *keys, const int64 *codes)
{
	uint64 later = 0;

	if (keys->leading == 0)
		return SNN_ALL_GROUPS;
	for (int key = 1; key < keys->leading; key++)
		later = snn_mix64(later + (uint64) codes[key]);

	uint32 group = snn_groups_of_first(keys, codes[0]).low | ((uint32) later & LATER_KEYS_MASK);

	return (SnnGroups){group, group};
}
