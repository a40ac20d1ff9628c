/* Citus runs a search on its workers, and most ways to change a setting do not reach those. */
#ifndef SNN_INDEX_EXECUTOR_CITUS_SETTINGS_H
#define SNN_INDEX_EXECUTOR_CITUS_SETTINGS_H

/* Has a statement warn of such a setting, if the server has Citus. */
extern void snn_citus_settings_register(void);

#endif
