# scripts/release/packages/rpm.ts stages the files, and defines the edge_ macros.

# Stripping the binary, or splitting off its symbols, would damage the program that it embeds.
%global __os_install_post %{nil}
%global debug_package %{nil}
# Every program that embeds the same runtime has the same build ID, so such links would clash.
%global _build_id_links none

Name:        sni-edge
Version:     %{edge_version}
Release:     1
Summary:     %{edge_summary}
License:     MIT
Group:       System Environment/Daemons
Packager:    %{edge_maintainer}
# The build machine's tools may not understand the binary's architecture.
AutoReqProv: no
Requires:    glibc >= %{edge_glibc}
Requires:    systemd

%description
%{edge_description}

%install
cp -a '%{edge_files}/.' '%{buildroot}'

%post
/usr/bin/sni-edge package-hook configure

%preun
# The argument is 0 for a removal. An update leaves the service running.
if [ "$1" = 0 ]; then /usr/bin/sni-edge package-hook remove || true; fi

%postun
if [ "$1" = 0 ] && [ -d /run/systemd/system ]; then systemctl daemon-reload || true; fi

%files
/usr/bin/sni-edge
/usr/lib/systemd/system/sni-edge.service
/usr/lib/sysusers.d/sni-edge.conf
/usr/share/bash-completion/completions/sni-edge
/usr/share/fish/vendor_completions.d/sni-edge.fish
/usr/share/zsh/site-functions/_sni-edge
/usr/share/man/man1/sni-edge.1.gz
%doc /usr/share/doc/sni-edge
%license /usr/share/licenses/sni-edge

%changelog
* %{edge_date} %{edge_maintainer} - %{version}-%{release}
- Release %{version}.
