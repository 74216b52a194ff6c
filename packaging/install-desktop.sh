#!/usr/bin/env bash
# Adds hsu to this user's application menu, and lets it open ENVI headers.
# Usage: packaging/install-desktop.sh [path of the hsu program]
set -euo pipefail

if ! program=$(command -v "${1:-hsu}"); then
    echo "hsu was not found. Install it first, or pass the path of the program." >&2
    exit 1
fi
program=$(realpath -s "$program")
if [[ $program == *[\"\`\$\\%]* ]]; then
    echo "A desktop entry cannot name $program. Move it to a path without \" \` \$ \\ or %." >&2
    exit 1
fi
here=$(dirname "$0")
data=${XDG_DATA_HOME:-$HOME/.local/share}

install -Dm644 "$here/../resources/hsu.svg" "$data/icons/hicolor/scalable/apps/hsu.svg"
install -Dm644 "$here/hsu-envi.xml" "$data/mime/packages/hsu-envi.xml"
mkdir -p "$data/applications"
{ grep -v '^Exec=' "$here/hsu.desktop"; echo "Exec=\"$program\" %f"; } >"$data/applications/hsu.desktop"
if command -v update-mime-database >/dev/null; then update-mime-database "$data/mime"; fi
if command -v update-desktop-database >/dev/null; then update-desktop-database "$data/applications"; fi
echo "Installed $data/applications/hsu.desktop"
