#!/bin/sh
# Shows both halves on two small projects, and fails unless they find its planted faults.
# Needs `fixturecheck` and `pytest` on the PATH.
set -u
cd "$(dirname "$0")/shop" || exit 2

# show 'TEXT|TEXT' COMMAND...: the command must exit with 1 and print each text.
show() {
    wanted=$1
    shift
    printf '\n$ %s\n' "$*"
    output=$("$@" 2>&1)
    status=$?
    printf '%s\n' "$output"
    [ "$status" -eq 1 ] || { echo "demo: expected exit status 1, got $status" >&2; exit 1; }
    IFS='|'
    for text in $wanted; do
        case $output in
            *"$text"*) ;;
            *) echo "demo: the output lacks '$text'" >&2; exit 1 ;;
        esac
    done
    unset IFS
}

echo "1. The command reads the suite, and imports nothing."
show 'did you mean|visible only to tests/billing|scope-mismatch' fixturecheck check

printf '\n2. These tests pass on a wrong value. The plugin stops them before the first one runs.\n'
show 'customer|email' pytest -q -p no:cacheprovider tests/billing

printf '\n3. These tests pass too, but only in this order. The audit finds out why, and proves it.\n'
cd ../checkout || exit 2
show 'till.tax_percent: 20 -> 0|victims  test_checkout.py::test_tax_is_added' \
    pytest -q -p no:cacheprovider --fixturecheck-audit-prove --fixturecheck-audit-strict

printf '\nAll five planted faults were found.\n'
