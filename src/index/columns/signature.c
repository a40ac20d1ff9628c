/* A signature is made of the OIDs of types, which pg_upgrade keeps.  Those of functions it does
 * not. */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/pg_cast.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "core/base/random.h"
#include "index/base/compat.h"
#include "index/columns/signature.h"

uint32
snn_signature_of_number(uint64 number)
{
	return Max((uint32) snn_mix64(number), SNN_SIGNATURE_MIXED + 1);
}

/* The type whose values one of an array, range or multirange is made of, or InvalidOid. */
static Oid
inner_type(Oid type)
{
	return get_typtype(type) == TYPTYPE_RANGE		 ? get_range_subtype(type)
		   : get_typtype(type) == TYPTYPE_MULTIRANGE ? get_multirange_range(type)
													 : get_element_type(type);
}

/* Types that share a hash class, such as text and varchar, share a signature. */
uint32
snn_signature_of_key_type(Oid type)
{
	check_stack_depth();
	type = getBaseType(type);

	uint64 signature = lookup_type_cache(type, TYPECACHE_HASH_OPFAMILY)->hash_opintype;

	if (OidIsValid(inner_type(type)))
		signature = signature << 32 | snn_signature_of_key_type(inner_type(type));
	if (get_typtype(type) == TYPTYPE_COMPOSITE)
	{
		TupleDesc fields = lookup_rowtype_tupdesc(type, -1);

		/* Dropped fields count, so that no series of changes leads back to an earlier signature. */
		for (int i = 0; i < fields->natts; i++)
			signature = snn_mix64(signature) +
						(TupleDescAttr(fields, i)->attisdropped
							 ? 0
							 : snn_signature_of_key_type(TupleDescAttr(fields, i)->atttypid));
		ReleaseTupleDesc(fields);
	}
	return snn_signature_of_number(signature);
}

static bool
has_fields(Oid type)
{
	type = getBaseType(type);
	return get_typtype(type) == TYPTYPE_COMPOSITE ||
		   (OidIsValid(inner_type(type)) && has_fields(inner_type(type)));
}

/* Whether all types that a class for this type accepts have its signature. */
static bool
all_accepted_are_alike(Oid type)
{
	Relation casts = table_open(CastRelationId, AccessShareLock);
	SysScanDesc scan = systable_beginscan(casts, InvalidOid, false, NULL, 0, NULL);
	bool alike = true;

	for (HeapTuple tuple; alike && (tuple = systable_getnext(scan));)
	{
		const FormData_pg_cast *cast = (Form_pg_cast) GETSTRUCT(tuple);

		/* A tree of nodes is text that only the server's catalog has. */
		alike = cast->casttarget != type || cast->castmethod != COERCION_METHOD_BINARY ||
				cast->castcontext != COERCION_CODE_IMPLICIT ||
				cast->castsource == PG_NODE_TREEOID ||
				snn_signature_of_key_type(cast->castsource) == snn_signature_of_key_type(type);
	}
	systable_endscan(scan);
	table_close(casts, AccessShareLock);
	return alike;
}

/*
 * ALTER COLUMN TYPE keeps a file only for plain columns whose class is the same and not
 * polymorphic. It makes a new index for that file, so the file's number is then less than the
 * index's OID.  A greater number comes from a rebuild, or else from a move to another tablespace,
 * which would hide a change.
 */
bool
snn_key_type_is_as_built(Relation index, int column)
{
	Oid file = SNN_FILE_NUMBER_OF(index);

	if (has_fields(TupleDescAttr(RelationGetDescr(index), column)->atttypid))
		return false;
	return file == RelationGetRelid(index) || IsPolymorphicType(index->rd_opcintype[column]) ||
		   index->rd_index->indkey.values[column] == InvalidAttrNumber ||
		   (file > RelationGetRelid(index) && all_accepted_are_alike(index->rd_opcintype[column]));
}
