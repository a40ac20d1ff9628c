/* A query that a user passes as text. */
#ifndef SNN_API_ARGUMENTS_USER_QUERY_H
#define SNN_API_ARGUMENTS_USER_QUERY_H

#include "tcop/dest.h"

/*
 * Runs it read-only, with the caller's rights.  The receiver needs only its receiveSlot and its
 * rStartup.  columns says what the query should return, for an error message.
 */
extern void snn_run_user_query(const char *query, const char *columns, DestReceiver *receiver);

/* The same with a value for $1, unless that is NULL. */
extern void snn_run_user_query_with(const char *query, Oid type, const Datum *parameter,
									const char *columns, DestReceiver *receiver);

#endif
