/* Looks at each statement as it starts, since a prepared one may be older than the setting. */
#include "postgres.h"

#include "access/genam.h"
#include "access/table.h"
#include "access/xact.h"
#include "commands/defrem.h"
#include "executor/executor.h"
#include "utils/guc_tables.h"
#include "utils/memutils.h"

#include "index/base/citus.h"
#include "index/base/compat.h"
#include "index/base/settings.h"
#include "index/executor/citus_settings.h"

#define PREFIX "sketchnn."

static ExecutorStart_hook_type earlier_hook;

/* Of a role, a database or the configuration, a worker has its own. */
static bool
stays_behind(const struct config_generic *setting)
{
	const char *propagation = GetConfigOption("citus.propagate_set_commands", true, false);
	const GucStack *change = setting->stack;
	bool is_local = change && (change->state == GUC_LOCAL || change->state == GUC_SET_LOCAL);

	return strncmp(setting->name, PREFIX, strlen(PREFIX)) == 0 && setting->source >= PGC_S_CLIENT &&
		   setting->source != PGC_S_OVERRIDE &&
		   !(is_local && IsTransactionBlock() && propagation && strcmp(propagation, "local") == 0);
}

static bool
has_our_index(Oid id)
{
	Relation table = table_open(id, AccessShareLock);
	Oid method = get_am_oid("sketchnn", true);
	bool found = false;
	ListCell *cell;

	foreach (cell, RelationGetIndexList(table))
	{
		Relation index = index_open(lfirst_oid(cell), AccessShareLock);

		found |= index->rd_rel->relam == method;
		index_close(index, AccessShareLock);
	}
	table_close(table, AccessShareLock);
	return found;
}

static bool
may_search_shards(const PlannedStmt *statement)
{
	ListCell *cell;

	foreach (cell, statement->rtable)
	{
		const RangeTblEntry *entry = lfirst(cell);

		if (entry->rtekind == RTE_RELATION && snn_table_is_distributed(entry->relid) &&
			has_our_index(entry->relid))
			return true;
	}
	return false;
}

/* Once a connection for each value, but every time if an exact answer is expected. */
static void
warn_of(const PlannedStmt *statement, const char *name)
{
	static List *warned;
	char *assignment = psprintf("%s = %s", name, GetConfigOption(name, false, false));
	bool is_known = list_member(warned, makeString(assignment));

	if ((is_known && !(snn_settings.recall == 1 && strcmp(name, PREFIX "recall") == 0)) ||
		!may_search_shards(statement))
		return;
	ereport(WARNING,
			(errcode(ERRCODE_WARNING), errmsg("%s does not reach the workers of Citus", assignment),
			 errhint("Set citus.propagate_set_commands to 'local', and use SET LOCAL in a "
					 "transaction. Or use ALTER ROLE ... SET, or the index option \"recall\".")));

	MemoryContext caller = MemoryContextSwitchTo(TopMemoryContext);

	if (!is_known)
		warned = lappend(warned, makeString(pstrdup(assignment)));
	MemoryContextSwitchTo(caller);
}

static void
on_start(QueryDesc *query, int flags)
{
	int count = 0;
	struct config_generic **changed =
		query->operation == CMD_SELECT ? get_explain_guc_options(&count) : NULL;

	for (int i = 0; i < count; i++)
		if (stays_behind(changed[i]))
			warn_of(query->plannedstmt, changed[i]->name);
	if (changed)
		pfree(changed);
	(earlier_hook ? earlier_hook : standard_ExecutorStart)(query, flags);
}

void
snn_citus_settings_register(void)
{
	if (!snn_citus_is_loaded())
		return;
	earlier_hook = ExecutorStart_hook;
	ExecutorStart_hook = on_start;
}
