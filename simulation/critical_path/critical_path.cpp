#include "simulation/critical_path/critical_path.h"

#include <algorithm>

namespace orrery {
namespace {

bool is_work_of_passes(PathCause cause) {
  using enum PathCause::Part;
  return cause.part == compute || cause.part == tensor || cause.part == context || cause.part == expert;
}

Duration work_of(const StageCourse& course, Instant start) {
  Duration work;
  for (const StageCourse::Stretch& stretch : course.stretches) {
    if (is_work_of_passes(stretch.cause)) work += stretch.end - start;
    start = stretch.end;
  }
  return work;
}

/// The stretch that holds the moment before `time`; null if the course has ended by then.
const StageCourse::Stretch* stretch_before(const StageCourse& course, Instant time) {
  const auto found = std::ranges::lower_bound(course.stretches, time, {}, &StageCourse::Stretch::end);
  return found != course.stretches.end() ? &*found : nullptr;
}

bool is_at_work(const StageCourse::Stretch* stretch) {
  return stretch != nullptr && stretch->cause.part != PathCause::Part::bubble;
}

/// The stage that holds up `stage` just before `time`, which may be itself. At a barrier that is the one that
/// stops work soonest, since the last to arrive does so at `time`.
std::size_t holding_stage(const std::vector<StageCourse>& courses, std::size_t stage, Instant time) {
  for (std::size_t hops = 0; hops < courses.size(); ++hops) {
    const StageCourse::Stretch* stretch = stretch_before(courses[stage], time);
    if (is_at_work(stretch)) return stage;
    if (stretch == nullptr || stretch->awaited == StageCourse::Stretch::any_stage) break;
    stage = stretch->awaited;
  }
  const auto end_of_work = [time](const StageCourse& course) {
    const StageCourse::Stretch* stretch = stretch_before(course, time);
    return is_at_work(stretch) ? stretch->end : Instant::never();
  };
  const auto first = std::ranges::min_element(courses, {}, end_of_work);
  return end_of_work(*first) != Instant::never() ? first - courses.begin() : stage;
}

void set_bubble_apart(PathTimes& path, Duration of_busiest_stage) {
  Duration work;
  for (const auto& [cause, time] : path) work += is_work_of_passes(cause) ? time : Duration();
  if (work <= of_busiest_stage) return;
  Duration bubble;
  for (auto& [cause, time] : path) {
    if (!is_work_of_passes(cause)) continue;
    const Duration kept = Duration::from_ps(
        static_cast<std::int64_t>(__int128_t{time.ps()} * of_busiest_stage.ps() / work.ps()));
    bubble += time - kept;
    time = kept;
  }
  path[{PathCause::Part::bubble}] += bubble;
}

}  // namespace

PathTimes critical_path_through(const std::vector<StageCourse>& courses, Instant start) {
  const auto end_of = [start](const StageCourse& course) {
    return course.stretches.empty() ? start : course.stretches.back().end;
  };
  const auto last = std::ranges::max_element(courses, {}, end_of);
  std::size_t stage = last - courses.begin();
  PathTimes path;
  for (Instant time = end_of(*last); time > start;) {
    stage = holding_stage(courses, stage, time);
    if (stretch_before(courses[stage], time) == nullptr) stage = last - courses.begin();
    const StageCourse::Stretch* stretch = stretch_before(courses[stage], time);
    const Instant begin = stretch == courses[stage].stretches.data() ? start : (stretch - 1)->end;
    path[stretch->cause] += time - begin;
    time = begin;
  }
  Duration most_work;
  for (const StageCourse& course : courses) most_work = std::max(most_work, work_of(course, start));
  set_bubble_apart(path, most_work);
  return path;
}

}  // namespace orrery
