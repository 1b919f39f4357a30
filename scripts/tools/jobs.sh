# shellcheck shell=bash
# Runs commands side by side without mixing their output. For scripts/test and .ci/run, which source it.

job_logs=$(mktemp -d)
trap 'rm -rf "$job_logs"' EXIT
declare -A job_ids
failed_jobs=()

timed() {
  local name=$1 start=$SECONDS status=0
  shift
  echo "== $name"
  "$@" || status=$?
  echo "== $name: status $status after $((SECONDS - start)) s"
  return $status
}

# run_job NAME COMMAND...: runs it now. A failure is kept for end_jobs.
run_job() { timed "$@" || failed_jobs+=("$1"); }

# start_job NAME COMMAND...: runs it in the background, until finish_job NAME prints its output.
start_job() {
  # A background job ignores Ctrl-C unless the signal is reset.
  (trap - INT && timed "$@") >"$job_logs/$1" 2>&1 &
  job_ids[$1]=$!
}

finish_job() {
  echo "Waiting for: $1"
  wait "${job_ids[$1]}" || failed_jobs+=("$1")
  cat "$job_logs/$1"
  unset "job_ids[$1]"
}

# Finishes the remaining jobs, and fails if any job did.
end_jobs() {
  local name
  for name in "${!job_ids[@]}"; do finish_job "$name"; done
  for name in "${failed_jobs[@]}"; do echo "Failed: $name" >&2; done
  ((${#failed_jobs[@]} == 0))
}
