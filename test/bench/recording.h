/*
 * A recorded search: the header, the visits in their order, and the rows of those.  Where scores
 * bound distances, every distance is given as the score that it stands for.
 */
#ifndef SNN_BENCH_RECORDING_H
#define SNN_BENCH_RECORDING_H

#define RECORDED_RANKS 100
#define RECORDED_DEVIATIONS 3

typedef struct Recording
{
	uint32 visits;
	uint32 rows;
	bool is_whole; /* no ball is left */
	bool bounded;  /* scores bound distances */
	bool spills;
	float index_rows;
	float share; /* of those that meet the predicate; 0 if there is none */
	float caution;
	float nearest[RECORDED_RANKS]; /* the true neighbours' distances */
} Recording;

typedef struct RecordedVisit
{
	uint32 rows;
	uint32 refused;
	uint32 guests;
	uint32 repeats; /* a bit for each pair of the constants that decide it */
	float lowering; /* at a margin of 1 */
} RecordedVisit;

typedef struct RecordedRow
{
	float middle;
	float error; /* so many deviations of the rounding of its stored value */
	float distance;
} RecordedRow;

/* Each row's score at a margin of 0, its standard error, its first place, and then the rest. */
#define VISITS_OF(recording) ((RecordedVisit *) ((recording) + 1))
#define ESTIMATES_OF(recording) ((float *) (VISITS_OF(recording) + (recording)->visits))
#define ERRORS_OF(recording) (ESTIMATES_OF(recording) + (recording)->rows)
#define FIRSTS_OF(recording) ((uint32 *) (ERRORS_OF(recording) + (recording)->rows))
#define ROWS_OF(recording) ((RecordedRow *) (FIRSTS_OF(recording) + (recording)->rows))

#endif
