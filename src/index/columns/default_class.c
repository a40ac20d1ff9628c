/* The update to version 1.1 does the same for classes that were there before. */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/indexing.h"
#include "catalog/pg_opclass.h"
#include "catalog/pg_type.h"
#include "commands/defrem.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/syscache.h"

#include "index/columns/default_class.h"

static HeapTuple
copy_class(Oid opclass)
{
	HeapTuple tuple = SearchSysCacheCopy1(CLAOID, ObjectIdGetDatum(opclass));

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for operator class %u", opclass);
	return tuple;
}

void
snn_give_way_to_default(Oid opclass)
{
	/* The new class is not visible before this. */
	CommandCounterIncrement();

	const FormData_pg_opclass *own = (Form_pg_opclass) GETSTRUCT(copy_class(opclass));

	if (!own->opcdefault || get_typtype(own->opcintype) != TYPTYPE_PSEUDO ||
		own->opcintype == ANYARRAYOID || own->opcintype == ANYNONARRAYOID)
		return;

	Oid keys = GetDefaultOpClass(ANYNONARRAYOID, own->opcmethod);

	if (!OidIsValid(keys) || get_opclass_input_type(keys) != ANYNONARRAYOID)
		return;

	Relation classes = table_open(OperatorClassRelationId, RowExclusiveLock);
	HeapTuple tuple = copy_class(keys);

	((Form_pg_opclass) GETSTRUCT(tuple))->opcdefault = false;
	CatalogTupleUpdate(classes, &tuple->t_self, tuple);
	table_close(classes, RowExclusiveLock);
	ereport(NOTICE, (errmsg("operator class sketchnn_key_ops is no longer a default"),
					 errdetail("It would be ambiguous beside a default class for a pseudo-type."),
					 errhint("Name it for each key column of an index.")));
}
