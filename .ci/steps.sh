# shellcheck shell=bash
# Source this to run the steps of a CI script. Each one's time is printed when it ends, and again at the end.

step_folder="$(mktemp -d)"
declare -A step_jobs

end_steps() {
    local status=$? job
    for job in "${step_jobs[@]}"; do
        kill -- "-$job" 2>/dev/null || true
    done
    printf '\n== Times\n'
    cat "$step_folder/times" 2>/dev/null || true
    printf '%5d s  in all\n' "$SECONDS"
    rm -rf "$step_folder"
    exit "$status"
}
trap end_steps EXIT

# Takes a name and a command.
step() {
    local name="$1" start=$SECONDS
    shift
    printf '\n== %s\n' "$name"
    "$@"
    printf '%5d s  %s\n' $((SECONDS - start)) "$name" | tee -a "$step_folder/times"
}

# Like `step`, for one that takes only one core. It runs beside the next ones, until `finish_step NAME`.
start_step() {
    # With job control on, the step gets a process group of its own, which can be ended whole.
    set -m
    (
        trap - EXIT
        step "$@"
    ) >"$step_folder/$1.log" 2>&1 </dev/null &
    set +m
    step_jobs[$1]=$!
}

finish_step() {
    local status=0
    wait "${step_jobs[$1]}" || status=$?
    unset "step_jobs[$1]"
    cat "$step_folder/$1.log"
    return "$status"
}
