# shellcheck shell=bash
# What the two recipes share. Each defines `schedule COUNT`, which runs `task` with the numbers below
# COUNT in the folder $parts, and then calls `fleet "$@"`.

ATTEMPTS=3
MOST_TASKS=1000 # Slurm's limit on an array, as it is usually set

die() {
    echo "${0##*/}: $*" >&2
    exit 125
}

# Prints the numbers of the traces that have no result.
missing() {
    local number
    for number in "${!traces[@]}"; do
        [[ -e $parts/$number.json ]] || echo "$number"
    done
}

prepare() {
    local number
    parts=$(mktemp -d -- "$(realpath -- "$result").XXXXXX")
    cp -- "$(dirname -- "${BASH_SOURCE[0]}")/task" "$parts"
    printf '%s\0' "$PWD" "$@" >"$parts/options"
    for number in "${!traces[@]}"; do
        ln -s -- "${traces[number]}" "$parts/$number.foldt"
    done
}

fleet() {
    (($# >= 2)) || die "usage: ${0##*/} FOLDER RESULT [OPTION OF foldt replay]..."
    local folder attempt number left=() monitors=() results=()
    folder=$(realpath -e -- "$1") || exit 125
    traces=("$folder"/*.foldt)
    [[ -e ${traces[0]} ]] || die "$1 has no files that end in .foldt"
    result=$2
    shift 2
    prepare "$@"

    for ((attempt = 0; ; attempt++)); do
        mapfile -t left < <(missing)
        ((${#left[@]} > 0 && attempt < ATTEMPTS)) || break
        ((attempt == 0)) || echo "${0##*/}: trying ${#left[@]} of the traces again" >&2
        printf '%s\n' "${left[@]}" >"$parts/left"
        (cd "$parts" && schedule $((${#left[@]} < MOST_TASKS ? ${#left[@]} : MOST_TASKS))) || true
    done
    for number in "${left[@]}"; do
        echo "${0##*/}: ${traces[number]} has no result; see $parts/$number.log" >&2
    done
    ((${#left[@]} == 0)) || die "nothing was merged"

    # Of the options, foldt merge takes the monitors.
    for (( ; $# > 0; )); do
        case $1 in
        -m | --monitor) monitors+=("$1" "${2-}") ;;
        -m?* | --monitor=*) monitors+=("$1") ;;
        esac
        shift
    done
    for number in "${!traces[@]}"; do
        results+=("$parts/$number.json")
    done
    foldt merge "${monitors[@]}" -o "$result" "${results[@]}"
    rm -r -- "$parts"
}
