/* The access method's entry point. */
#include "postgres.h"

#include "access/amapi.h"
#include "access/genam.h"
#include "commands/vacuum.h"

#include "index/base/options.h"
#include "index/build/build.h"
#include "index/columns/default_class.h"
#include "index/columns/inlining.h"
#include "index/columns/keys.h"
#include "index/columns/missing_class.h"
#include "index/columns/validate.h"
#include "index/maintain/insert.h"
#include "index/maintain/vacuum.h"
#include "index/planner/cost.h"
#include "index/search/scan.h"

static void
adjust_members(Oid family, Oid opclass, List *operators, List *functions)
{
	snn_keep_operators_whole(operators);
	if (OidIsValid(opclass))
		snn_give_way_to_default(opclass);
}

/* The server works out all others from the flags below. */
static bool
tell_property(Oid id, int column, IndexAMProperty property, const char *name, bool *result,
			  bool *is_null)
{
	if (property != AMPROP_DISTANCE_ORDERABLE || column == 0)
		return false;

	Relation index = index_open(id, AccessShareLock);

	*result = column == snn_distance_column(index) + 1;
	index_close(index, AccessShareLock);
	return true;
}

PG_FUNCTION_INFO_V1(sketchnn_handler);

Datum
sketchnn_handler(PG_FUNCTION_ARGS)
{
	IndexAmRoutine *routine = makeNode(IndexAmRoutine);

	snn_check_classes_of_statement();
	routine->amsupport = SNN_PROC_COUNT;
	routine->amcanorderbyop = true;
	routine->amcanmulticol = true;
	routine->amoptionalkey = true;
	routine->amusemaintenanceworkmem = true;

	/* Calibration may call a user's function and start threads. */
	routine->amparallelvacuumoptions = VACUUM_OPTION_PARALLEL_BULKDEL;

	routine->ambuild = snn_build;
	routine->ambuildempty = snn_build_empty;
	routine->ambuildphasename = snn_build_phase_name;
	routine->aminsert = snn_insert;
	routine->ambulkdelete = snn_bulk_delete;
	routine->amvacuumcleanup = snn_vacuum_cleanup;
	routine->amcostestimate = snn_estimate_cost;
	routine->amoptions = snn_options_parse;
	routine->amproperty = tell_property;
	routine->amvalidate = snn_validate;
	routine->amadjustmembers = adjust_members;
	routine->ambeginscan = snn_begin_scan;
	routine->amrescan = snn_rescan;
	routine->amgettuple = snn_get_tuple;
	routine->amendscan = snn_end_scan;
	PG_RETURN_POINTER(routine);
}
