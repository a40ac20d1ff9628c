/* What runs when the library is loaded. */
#include "postgres.h"

#include "fmgr.h"

#include "index/options.h"
#include "index/settings.h"

PG_MODULE_MAGIC;

PGDLLEXPORT void _PG_init(void);

void
_PG_init(void)
{
	snn_settings_register();
	snn_options_register();
}
