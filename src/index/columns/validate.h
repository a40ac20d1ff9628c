/* Checks operator classes of the access method. */
#ifndef SNN_INDEX_COLUMNS_VALIDATE_H
#define SNN_INDEX_COLUMNS_VALIDATE_H

/* amvalidate: reports each fault as an INFO message, and returns whether there was none. */
extern bool snn_validate(Oid opclass);

#endif
