/*
 * The class of key columns is the default for any type.  Beside a user's default class for a
 * pseudo-type such as anyrange, the server would find two, and take neither.
 */
#ifndef SNN_INDEX_COLUMNS_DEFAULT_CLASS_H
#define SNN_INDEX_COLUMNS_DEFAULT_CLASS_H

/* If a new class is such a one, makes that of key columns an ordinary class. */
extern void snn_give_way_to_default(Oid opclass);

#endif
