/*
 * The rows of sketchnn_pivot_sets and sketchnn_pivots, and who may touch them.  They behave like
 * a system catalog: a set is locked by name until the transaction ends, and read as last committed.
 */
#ifndef SNN_INDEX_PIVOTS_CATALOG_H
#define SNN_INDEX_PIVOTS_CATALOG_H

#include "nodes/pg_list.h"
#include "storage/itemptr.h"
#include "utils/array.h"

#define SNN_PIVOT_FORMAT_VERSION 1
#define SNN_MAX_SET_NAME_BYTES 255

typedef struct SnnSetRow
{
	const char *name;
	int format_version;
	Oid owner;
	List *readers; /* of role OIDs; ACL_ID_PUBLIC is everyone */
	List *writers; /* these are readers too */
	const char *metric;
	const char *opclass; /* qualified names, which outlive a restore as OIDs do not */
	const char *value_type;
	int dimensions; /* 0 where values may differ in length */
	const char *method;
	int width;
	ItemPointerData tid; /* invalid until the row is stored */
	bool is_remote;		 /* it is on the coordinator of Citus */
} SnnSetRow;

/* One of the two is set, or neither for the missing second value of a sphere. */
typedef struct SnnStoredValue
{
	ArrayType *vector;
	text *literal;
} SnnStoredValue;

typedef struct SnnPivotRow
{
	SnnStoredValue center;
	SnnStoredValue other;
	double radius;
} SnnPivotRow;

typedef enum SnnSetRight
{
	SNN_SET_READ,
	SNN_SET_WRITE,
	SNN_SET_OWN
} SnnSetRight;

extern Oid snn_extension_schema(void);

/* One of the extension's tables, wherever its version keeps them; InvalidOid if it is missing. */
extern Oid snn_catalog_table(const char *name);

/* Locks a set and checks the current user's right to it.  NULL if it is missing and may be. */
extern SnnSetRow *snn_catalog_open(const char *name, SnnSetRight right, bool missing_ok);

/* Whether a set exists that the current user may read. */
extern bool snn_catalog_is_readable(const char *name);

/* Locks a free name, and returns an empty set of the current user's that is not yet stored. */
extern SnnSetRow *snn_catalog_begin(const char *name);

/* Stores the set's row, and count pivots as its next bits. */
extern void snn_catalog_store(SnnSetRow *set, const SnnPivotRow *pivots, int count);
extern void snn_catalog_delete(SnnSetRow *set);

/* The set's width pivots, bit 0 first. */
extern SnnPivotRow *snn_catalog_read_pivots(const SnnSetRow *set);
extern void snn_catalog_report_damage(const SnnSetRow *set) __attribute__((noreturn));

/* Raises an error if an index names the set; action is a verb for the message. */
extern void snn_catalog_check_unused(const SnnSetRow *set, const char *action);

/* A number that changes whenever what was read of any set may be out of date. */
extern uint64 snn_catalog_generation(void);

#endif
