/* A lap passes over balls that have changed since it began, and leaves them to the next. */
#include "postgres.h"

#include "access/xlog.h"
#include "miscadmin.h"

#include "index/balls/shape_lock.h"
#include "index/balls/tour.h"
#include "index/storage/open.h"

#define LAPS_WITHOUT_LOCK 8
#define LAPS_IN_RECOVERY 256

static void
descend(SnnBallTour *tour, int level)
{
	SnnIndex *index = tour->index;
	const SnnBall *ball = &tour->path.at[level];
	PGAlignedBlock copy;

	CHECK_FOR_INTERRUPTS();

	Buffer buffer = snn_ball_lock(index, ball, tour->stamp, BUFFER_LOCK_SHARE);

	if (!buffer)
	{
		snn_ball_check_stamp(index, ball->block);
		tour->stale = true;
		return;
	}
	memcpy(copy.data, BufferGetPage(buffer), BLCKSZ);
	UnlockReleaseBuffer(buffer);
	tour->visit(tour, level, copy.data);
	for (int entry = 0; level > 0 && entry < snn_ball_header(copy.data)->count; entry++)
	{
		tour->path.at[level - 1] = snn_ball_child(index, copy.data, entry);
		descend(tour, level - 1);
	}
}

void
snn_ball_tour(SnnBallTour *tour)
{
	SnnIndex *index = tour->index;

	tour->stale = true;
	for (int lap = 0; tour->stale; lap++)
	{
		bool locks = lap >= LAPS_WITHOUT_LOCK && !RecoveryInProgress();

		if (lap >= LAPS_IN_RECOVERY && !locks)
			ereport(
				ERROR,
				(errcode(ERRCODE_OBJECT_IN_USE),
				 errmsg("index \"%s\" changes too fast to be read whole during recovery",
						RelationGetRelationName(index->relation)),
				 errhint(
					 "Call pg_wal_replay_pause() first, and pg_wal_replay_resume() afterwards.")));
		(locks ? snn_shape_lock : snn_index_refresh)(index);
		tour->stamp = index->balls.stamp;
		tour->stale = false;
		tour->begin_lap(tour);

		SnnBall root = snn_ball_root(index);

		tour->path.top = root.level;
		tour->path.at[root.level] = root;
		descend(tour, root.level);
		if (locks)
			snn_shape_unlock(index);
	}
}
