# For the PostgreSQL project's RPM packages.  With the archive of "make dist" among the sources:
#
#   rpmbuild -bb --define 'pgmajorversion 17' sketchnn.spec
%{!?pgmajorversion:%global pgmajorversion 18}
%{!?pg_config:%global pg_config /usr/pgsql-%{pgmajorversion}/bin/pg_config}

Name:           sketchnn_%{pgmajorversion}
Version:        1.2.0
Release:        1%{?dist}
Summary:        Nearest-neighbour search for PostgreSQL %{pgmajorversion}
License:        PostgreSQL
Source0:        sketchnn-%{version}.zip
BuildRequires:  gcc make unzip postgresql%{pgmajorversion}-devel
Requires:       postgresql%{pgmajorversion}-server
Suggests:       pgvector_%{pgmajorversion}

%description
An index for the nearest vectors, strings and hashes, and functions that find
all near pairs.

%prep
%setup -q -n sketchnn-%{version}

%build
%make_build PG_CONFIG=%{pg_config}

%install
%make_install PG_CONFIG=%{pg_config}
find %{buildroot} -type f -printf '/%%P\n' >installed

%files -f installed
%license LICENSE
%doc README.md CHANGELOG.md doc examples
