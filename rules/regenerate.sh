#!/bin/sh
# Makes every rule file of this folder again. Flags such as --jobs 1 are passed on.
set -eu
cd "$(dirname "$0")/.."
flags="$*"

# generate GATE_SET KIND FLAGS... writes rules/GATE_SET.KIND.json.
generate() {
    name=$1 kind=$2
    shift 2
    quartz-eqsat generate --gate-set "$name" "$@" $flags -o "rules/$name.$kind.json"
}

signed="--negation --no-doubles --constants"

generate nam rules -n 5 -q 3 --also 6,2 $signed --distill 135
generate nam ecc -n 4 -q 3 --also 5,2 $signed
