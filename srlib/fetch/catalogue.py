"""Which files `srlib fetch` downloads, each pinned by its commit and its SHA-256."""

from dataclasses import dataclass

HOST = "https://raw.githubusercontent.com"


@dataclass(frozen=True)
class Remote:
    """Files in one folder of a GitHub repository, with their checksums."""

    repository: str
    commit: str
    folder: str
    checksums: dict[str, str]

    @property
    def address(self) -> str:
        """The folder's path below the host, and below a mirror or the cache."""
        return f"{self.repository}/{self.commit}/{self.folder}"

    @property
    def citation(self) -> str:
        return f"the folder {self.folder}/ of {self.repository} on GitHub, at commit {self.commit[:8]}"


_R4CASAL2 = ("NIWAFisheriesModelling/r4Casal2", "d5819bda9f1b76814657c96a0e348f64545d59bf")

RAM = Remote(
    "DanOvando/assessing-global-fisheries",
    "07353dc16417215660bc3c0deb99b92b95ae8901",
    "data",
    {
        "RAMCore.rdata": "41f4f26c1b9c9275ad578136c9a7391e1d45ec15cdb27b517a843e751d611890",
    },
)
LING = Remote(
    *_R4CASAL2,
    "inst/testdata/TwoSex",
    {
        "Observation.csl2": "5eede89b2012bc883ba42f08480d10ccebb4b6e09645aa95d9cbf10e68ecf515",
        "config_betadiff.csl2": "97a30b8cf5b407ddfb09be0ec20492016d7ba7063c726bcc7871ac1d14afe0cb",
        "estimation.csl2": "c0819c1a32df57a3085b52206ab319991e2eef11d2953fc688550711d0e8e53e",
        "population.csl2": "74063ec09e68a38ee24fd309b2b99198c917cdbfd219a2ffafca31e307a81fdc",
        "reports.csl2": "c090a176571df7739806b71cb1085da71812ebb84f9a50bbeb24fb3d18981754",
    },
)
WHITING = Remote(
    *_R4CASAL2,
    "inst/testdata/SBW",
    {
        "Estimation.csl2": "6dc05d50e5a940f166426b2cd8bd2411b50ca7e2ca85b7444010bbd2c6992f2e",
        "Observation.csl2": "5deace75bbd8a531824305ca2f8915490e5f4f2ab0ed0001b0e0db2a5ba78a8e",
        "config_betadiff.csl2": "7dbd7e9b6f0642043b629f8e9f764fd6f60f4203489a60cdecaf31da0e9d093c",
        "population.csl2": "29959fb39f841d122827251fa95a8a97cb756c6554e060de3bf37d75ef304fdf",
        "report.csl2": "befaf2640de1e643452ad35ab85d7b92f822a8f82d89f0c29646a3462f6a811f",
    },
)
