/* What runs when the library is loaded. */
#include "postgres.h"

#include "fmgr.h"

#include "index/base/options.h"
#include "index/base/settings.h"
#include "index/executor/citus_settings.h"
#include "index/planner/hooks.h"

PG_MODULE_MAGIC;

PGDLLEXPORT void _PG_init(void);

void
_PG_init(void)
{
	snn_settings_register();
	snn_options_register();
	snn_planner_register();
	snn_citus_settings_register();
}
