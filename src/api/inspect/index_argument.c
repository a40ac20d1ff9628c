/* An index that a user names. */
#include "postgres.h"

#include "access/relation.h"
#include "access/sysattr.h"
#include "access/xlog.h"
#include "catalog/index.h"
#include "catalog/pg_inherits.h"
#include "commands/defrem.h"
#include "miscadmin.h"
#include "optimizer/optimizer.h"
#include "utils/acl.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/rls.h"

#include "api/inspect/index_argument.h"
#include "index/base/citus.h"
#include "index/base/compat.h"

/* The table comes first, as in DROP INDEX and REINDEX; either may be dropped while we wait. */
static SnnIndexArgument
try_open(Oid index, LOCKMODE lock)
{
	Oid table = IndexGetRelation(index, true);
	SnnIndexArgument argument = {OidIsValid(table) ? try_relation_open(table, lock) : NULL,
								 .lock = lock};

	if (!argument.table)
		return argument;
	if (IndexGetRelation(index, true) == table)
		argument.index = try_relation_open(index, lock);
	if (!argument.index)
		relation_close(argument.table, lock);
	return argument;
}

static void
check_usable(Relation index)
{
	const char *name = RelationGetRelationName(index);

	if (RELATION_IS_OTHER_TEMP(index))
		ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
						errmsg("cannot access temporary index \"%s\" of another session", name)));
	if (!index->rd_index->indisvalid)
		ereport(ERROR, (errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
						errmsg("index \"%s\" is not valid", name),
						errhint("Wait for its build to finish, or REINDEX it.")));
	if (!RelationIsPermanent(index) && RecoveryInProgress())
		ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
						errmsg("cannot access unlogged index \"%s\" during recovery", name)));
}

static bool
may_read_columns(Oid table, Relation index)
{
	Bitmapset *columns = NULL;
	const int2vector *keys = &index->rd_index->indkey;

	pull_varattnos((Node *) RelationGetIndexExpressions(index), 1, &columns);
	pull_varattnos((Node *) RelationGetIndexPredicate(index), 1, &columns);
	for (int i = 0; i < keys->dim1; i++)
		if (keys->values[i] != InvalidAttrNumber)
			columns = bms_add_member(columns, keys->values[i] - FirstLowInvalidHeapAttributeNumber);
	for (int member = -1; (member = bms_next_member(columns, member)) >= 0;)
	{
		AttrNumber column = (AttrNumber) (member + FirstLowInvalidHeapAttributeNumber);

		if ((column == InvalidAttrNumber
				 ? pg_attribute_aclcheck_all(table, GetUserId(), ACL_SELECT, ACLMASK_ALL)
				 : pg_attribute_aclcheck(table, column, GetUserId(), ACL_SELECT)) != ACLCHECK_OK)
			return false;
	}
	return !bms_is_empty(columns);
}

void
snn_index_argument_check_rights(SnnIndexArgument argument)
{
	Oid table = RelationGetRelid(argument.table);

	if (pg_class_aclcheck(table, GetUserId(), ACL_SELECT) != ACLCHECK_OK &&
		!may_read_columns(table, argument.index))
		aclcheck_error(ACLCHECK_NO_PRIV, OBJECT_TABLE, RelationGetRelationName(argument.table));
	if (check_enable_rls(table, InvalidOid, true) == RLS_ENABLED)
		ereport(ERROR,
				(errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
				 errmsg("permission denied for index %s", RelationGetRelationName(argument.index)),
				 errdetail("The index has all rows of table \"%s\", to which row-level security "
						   "applies for you.",
						   RelationGetRelationName(argument.table))));
}

void
snn_index_argument_require_whole_table(SnnIndexArgument argument)
{
	Oid table = RelationGetRelid(argument.table);

	if (pg_class_aclcheck(table, GetUserId(), ACL_SELECT) != ACLCHECK_OK &&
		pg_attribute_aclcheck_all(table, GetUserId(), ACL_SELECT, ACLMASK_ALL) != ACLCHECK_OK)
		aclcheck_error(ACLCHECK_NO_PRIV, OBJECT_TABLE, RelationGetRelationName(argument.table));
}

static SnnIndexArgument
open_ours(Oid index, LOCKMODE lock)
{
	SnnIndexArgument argument = try_open(index, lock);

	if (!argument.index || argument.index->rd_rel->relam != get_am_oid("sketchnn", false))
	{
		const char *name = get_rel_name(index);

		if (!name)
			ereport(ERROR, (errcode(ERRCODE_UNDEFINED_TABLE),
							errmsg("relation with OID %u does not exist", index)));
		ereport(ERROR, (errcode(ERRCODE_WRONG_OBJECT_TYPE),
						errmsg("\"%s\" is not a sketchnn index", name)));
	}
	return argument;
}

SnnIndexArgument
snn_index_argument_open(Oid index, LOCKMODE lock)
{
	SnnIndexArgument argument = open_ours(index, lock);

	snn_index_argument_check_rights(argument);
	check_usable(argument.index);
	return argument;
}

/* The right is checked before the lock is taken. */
SnnIndexArgument
snn_index_argument_open_own(Oid index, LOCKMODE lock)
{
	if (get_rel_name(index) && !snn_user_owns_relation(index))
		aclcheck_error(ACLCHECK_NOT_OWNER, OBJECT_INDEX, get_rel_name(index));

	SnnIndexArgument argument = open_ours(index, lock);

	check_usable(argument.index);
	return argument;
}

void
snn_index_argument_visit(SnnIndexArgument argument, SnnIndexVisitor visit, void *context)
{
	ListCell *cell;

	check_stack_depth();
	if (argument.index->rd_rel->relkind != RELKIND_PARTITIONED_INDEX)
	{
		visit(argument, context);
		return;
	}
	foreach (cell, find_inheritance_children(RelationGetRelid(argument.index), NoLock))
	{
		SnnIndexArgument child = try_open(lfirst_oid(cell), argument.lock);

		if (!child.index)
			continue;
		check_usable(child.index);
		snn_index_argument_visit(child, visit, context);
		snn_index_argument_close(child);
	}
}

/* The locks go at once, so that one statement can go through all indexes of a database. */
void
snn_index_argument_close(SnnIndexArgument argument)
{
	relation_close(argument.index, argument.lock);
	relation_close(argument.table, argument.lock);
}

void
snn_index_argument_refuse_partitioned(SnnIndexArgument argument)
{
	if (argument.index->rd_rel->relkind == RELKIND_PARTITIONED_INDEX)
		ereport(ERROR,
				(errcode(ERRCODE_WRONG_OBJECT_TYPE),
				 errmsg("index \"%s\" is partitioned", RelationGetRelationName(argument.index)),
				 errhint("Name the index of a partition; pg_partition_tree() lists them.")));
}

void
snn_index_argument_refuse_distributed(SnnIndexArgument argument)
{
	if (snn_table_is_distributed(RelationGetRelid(argument.table)))
		ereport(ERROR,
				(errcode(ERRCODE_WRONG_OBJECT_TYPE),
				 errmsg("index \"%s\" is of a table that Citus has distributed",
						RelationGetRelationName(argument.index)),
				 errhint("Call the function for each shard's index, with run_command_on_workers(). "
						 "There, sketchnn_stat_indexes lists those.")));
}

SnnCaller
snn_become(Oid owner)
{
	SnnCaller caller;

	GetUserIdAndSecContext(&caller.user, &caller.security);
	caller.settings_level = NewGUCNestLevel();
	if (OidIsValid(owner))
	{
		SetUserIdAndSecContext(owner, caller.security | SECURITY_RESTRICTED_OPERATION |
										  SECURITY_NOFORCE_RLS);
		snn_restrict_search_path();
	}
	caller.context = MemoryContextSwitchTo(
		AllocSetContextCreate(CurrentMemoryContext, "sketchnn inspection", ALLOCSET_DEFAULT_SIZES));
	return caller;
}

void
snn_become_caller(SnnCaller caller)
{
	MemoryContextDelete(MemoryContextSwitchTo(caller.context));
	AtEOXact_GUC(false, caller.settings_level);
	SetUserIdAndSecContext(caller.user, caller.security);
}
