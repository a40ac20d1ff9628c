/* Columns of strings under edit distance. */
#ifndef SNN_INDEX_COLUMNS_TEXT_H
#define SNN_INDEX_COLUMNS_TEXT_H

#include "index/columns/column.h"

/* Gives a notice if the column is citext, and yet its class tells cases apart. */
extern void snn_text_note_case(const SnnColumn *column);

#endif
